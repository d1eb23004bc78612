#include "feeder/report/web_server.h"

#include <netdb.h>

#include <condition_variable>
#include <mutex>
#include <optional>

#include "common/io/request_server.h"
#include "common/log.h"
#include "common/thread.h"
#include "feeder/report/http.h"

namespace ringfeed::report {
namespace {

using io::RequestServer;

constexpr Duration kMinGatherInterval = 100ms;
constexpr Duration kRetryInterval = 500ms;

Result<Fd> listen_on(const config::ListenAddress& address) {
  const std::string name = fmt::format("{} port {}", address.host, address.port);
  const addrinfo hints{.ai_flags = AI_PASSIVE | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int code = ::getaddrinfo(address.host.empty() ? nullptr : address.host.c_str(),
                                 std::to_string(address.port).c_str(), &hints, &found);
  if (code != 0) return Error{fmt::format("{}: {}", name, ::gai_strerror(code))};
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);

  // Of a name such as localhost, the IPv4 address is the one that every client tries.
  const addrinfo* chosen = found;
  for (const addrinfo* other = found; other != nullptr; other = other->ai_next) {
    if (other->ai_family == AF_INET && chosen->ai_family != AF_INET) chosen = other;
  }
  Fd socket(::socket(chosen->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  if (!socket || ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      ::bind(socket.get(), chosen->ai_addr, chosen->ai_addrlen) != 0 ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    return os_error(name);
  }
  return socket;
}

}  // namespace

// The thread shares this, since it is left behind if it does not stop in time.
class WebServer::Shared : public std::enable_shared_from_this<Shared> {
 public:
  Shared(config::ListenAddress address, std::function<PageData()> gather,
         std::shared_ptr<io::Mailbox> mailbox)
      : address_(std::move(address)),
        gather_(std::move(gather)),
        main_mailbox_(std::move(mailbox)) {}

  void run() {
    log::Throttle log_throttle;
    for (;;) {
      const Result<> served = serve();
      if (!served && log_throttle.allows(clock_now())) {
        log::warning("ME metrics-listen: {}; will keep trying", served.error().message);
      }
      std::unique_lock lock(mutex_);
      ended_ = changed_.wait_for(lock, kRetryInterval, [this] { return stopping_; });
      changed_.notify_all();
      if (ended_) return;
    }
  }

  // Asks the thread to end. Returns false if it has not within a second, as when it is stuck on a
  // name server.
  bool stop() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    if (web_mailbox_) web_mailbox_->post([] {});
    changed_.notify_all();
    return changed_.wait_for(lock, 1s, [this] { return ended_; });
  }

 private:
  // Returns success once stop() has been called, and an error if it cannot start.
  Result<> serve() {
    auto listener = listen_on(address_);
    if (!listener) return listener.error();
    auto loop = io::EventLoop::create(io::Backend::epoll);
    if (!loop) return loop.error();
    std::vector<std::pair<RequestServer::ClientId, std::string>> requests;
    const auto keep = [&](RequestServer::ClientId client, int, const std::string& request) {
      requests.emplace_back(client, request);
    };
    RequestServer server(**loop, std::move(*listener), {is_whole_http_request, keep});

    set_web_mailbox((*loop)->mailbox());

    Instant next_gather{};
    while (!is_stopping()) {
      (*loop)->run_once(requests.empty() ? kNever : next_gather);
      std::erase_if(requests, [&](const auto& each) { return !server.is_waiting(each.first); });
      if (requests.empty() || clock_now() < next_gather) continue;
      const std::optional<PageData> data = gather();
      for (const auto& [client, request] : std::exchange(requests, {})) {
        server.reply(client,
                     data && server.is_waiting(client) ? http_response(request, *data) : "");
      }
      next_gather = clock_now() + kMinGatherInterval;
    }
    return {};
  }

  // Lets stop() wake the loop.
  void set_web_mailbox(std::shared_ptr<io::Mailbox> mailbox) {
    const std::lock_guard lock(mutex_);
    web_mailbox_ = std::move(mailbox);
  }

  bool is_stopping() {
    const std::lock_guard lock(mutex_);
    return stopping_;
  }

  // Has the main thread gather the data, and waits for it, since no request can be answered without
  // it. Returns nothing if stop() comes first.
  std::optional<PageData> gather() {
    main_mailbox_->post([self = shared_from_this()] {
      PageData data = self->gather_();
      const std::lock_guard lock(self->mutex_);
      self->gathered_ = std::move(data);
      self->changed_.notify_all();
    });
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return gathered_ || stopping_; });
    return std::exchange(gathered_, std::nullopt);
  }

  const config::ListenAddress address_;
  const std::function<PageData()> gather_;
  const std::shared_ptr<io::Mailbox> main_mailbox_;

  std::mutex mutex_;  // guards what follows
  std::condition_variable changed_;
  std::shared_ptr<io::Mailbox> web_mailbox_;
  std::optional<PageData> gathered_;
  bool stopping_ = false;
  bool ended_ = false;
};

WebServer::WebServer(const config::ListenAddress& address, std::function<PageData()> gather,
                     std::shared_ptr<io::Mailbox> mailbox)
    : shared_(std::make_shared<Shared>(address, std::move(gather), std::move(mailbox))),
      thread_(start_thread("web", [shared = shared_] { shared->run(); })) {}

WebServer::~WebServer() {
  if (shared_->stop()) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

}  // namespace ringfeed::report

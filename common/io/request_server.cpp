#include "common/io/request_server.h"

#include <poll.h>

#include <utility>

namespace ringfeed::io {
namespace {

constexpr Duration kClientTimeout = 10s;

}  // namespace

class RequestServer::Client final : public StreamEvents {
 public:
  Client(RequestServer& server, ClientId id, Fd socket)
      : server_(server),
        id_(id),
        socket_(socket.get()),
        stream_(server.loop_.adopt(std::move(socket), *this)) {
    start_timeout();
  }

  void reply(std::string_view bytes) {
    if (bytes.empty()) {
      close();
      return;
    }
    stream_->outbox().append(SharedBytes::copy_of(bytes));
    stream_->flush();
    start_timeout();
  }

  // The socket is asked, since the loop may not have seen its end yet.
  bool has_hung_up() const {
    pollfd end{socket_, POLLRDHUP, 0};
    return ::poll(&end, 1, 0) > 0;
  }

 private:
  void on_connected() override {}

  void on_received(std::string_view bytes) override {
    if (has_request_) return;
    request_ += bytes.substr(0, kMaxRequest - request_.size());
    has_request_ = request_.size() == kMaxRequest || server_.protocol_.is_whole(request_);
    if (!has_request_) return;
    deadline_.reset();  // the time that we take is not the client's fault
    server_.protocol_.serve(id_, socket_, std::exchange(request_, {}));
  }

  void on_sent() override {
    if (stream_->outbox().empty()) close();
  }

  void on_closed(int /*error*/) override { close(); }

  void start_timeout() {
    deadline_ = server_.loop_.at(clock_now() + kClientTimeout, [this] { close(); });
  }

  // Destroys this object. The id is copied, since erase() destroys the member.
  void close() { server_.clients_.erase(ClientId(id_)); }

  RequestServer& server_;
  ClientId id_;
  int socket_;
  std::unique_ptr<Stream> stream_;
  std::unique_ptr<Registration> deadline_;
  std::string request_;
  bool has_request_ = false;
};

RequestServer::RequestServer(EventLoop& loop, Fd listener, Protocol protocol)
    : loop_(loop), listener_(std::move(listener)), protocol_(std::move(protocol)) {
  listen();
}

RequestServer::~RequestServer() = default;

bool RequestServer::is_waiting(ClientId client) const {
  const auto found = clients_.find(client);
  return found != clients_.end() && !found->second->has_hung_up();
}

void RequestServer::reply(ClientId client, std::string_view bytes) {
  if (const auto found = clients_.find(client); found != clients_.end()) {
    found->second->reply(bytes);
  }
}

void RequestServer::listen() {
  accepting_ = loop_.watch(listener_.get(), [this] { accept(); });
}

void RequestServer::accept() {
  Fd socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket) {
    if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED) return;
    // With no descriptor to spare the listener stays readable, and watching it would spin.
    accepting_ = loop_.at(clock_now() + 200ms, [this] { listen(); });
    return;
  }
  // The oldest is the likeliest to have stalled.
  if (clients_.size() == kMaxClients) clients_.erase(clients_.begin());
  const ClientId id{++clients_seen_};
  clients_.emplace(id, std::make_unique<Client>(*this, id, std::move(socket)));
}

}  // namespace ringfeed::io

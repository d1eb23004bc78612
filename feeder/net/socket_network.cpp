#include "feeder/net/socket_network.h"

#include "common/io/thread_pool.h"
#include "feeder/net/rnews/batch_link.h"
#include "feeder/net/rnews/batch_store.h"
#include "feeder/net/socket_budget.h"
#include "feeder/net/socket_link.h"

namespace ringfeed::net {
namespace {

// For each pool. Threads exist only while they have work, and it takes this many stuck jobs to
// delay another.
constexpr std::size_t kMaxThreads = 64;

BatchDestination destination_for(const config::PeerSettings& peer) {
  const config::LinkSettings& link = peer.link;
  if (!link.rnews_directory.empty()) {
    return {link.rnews_directory, [directory = link.rnews_directory](std::string_view batch) {
              return write_batch(directory, batch);
            }};
  }
  // The command is killed a little before the response time-out, so that the log names the command
  // as the cause, and not a missing reply.
  const Duration timeout =
      peer.response_timeout > 0s ? Duration(peer.response_timeout) * 9 / 10 : 1h;
  return {link.rnews_command.empty() ? "" : link.rnews_command.front(),
          [command = link.rnews_command, timeout](std::string_view batch) {
            return pipe_batch(command, batch, timeout);
          }};
}

}  // namespace

struct SocketNetwork::Impl {
  explicit Impl(io::EventLoop& event_loop) : loop(event_loop) {}

  io::EventLoop& loop;
  io::ThreadPool look_ups{"dns", kMaxThreads, loop.mailbox()};
  io::ThreadPool credentials{"credentials", kMaxThreads, loop.mailbox()};
  io::ThreadPool batches{"rnews", kMaxThreads, loop.mailbox()};
  Resolver resolver{look_ups, clock_now, Address::look_up};
  TlsContexts contexts{credentials, clock_now};
  PasswordFiles passwords{credentials};
  SocketBudget& budget = SocketBudget::of_process();

  // By the peer's name. Peers may share a host name, and yet fare differently at its addresses.
  struct PeerRotation {
    config::LinkSettings link;  // if these change, the rotation starts afresh
    std::shared_ptr<AddressRotation> rotation;
  };
  std::map<std::string, PeerRotation> rotations;
};

SocketNetwork::SocketNetwork(io::EventLoop& loop) : impl_(std::make_unique<Impl>(loop)) {
  impl_->budget.add_thread();
}

SocketNetwork::~SocketNetwork() { impl_->budget.remove_thread(); }

void SocketNetwork::configure(const config::Settings& settings) {
  impl_->resolver.set_periods(settings.dns_expire, settings.dns_retry);
  impl_->contexts.forget();
}

std::unique_ptr<Link> SocketNetwork::open(const config::PeerSettings& peer, LinkEvents& events) {
  if (peer.link.transport == config::Transport::rnews) {
    return open_batch_link(impl_->loop, impl_->batches, destination_for(peer), events);
  }
  Impl::PeerRotation& known = impl_->rotations[peer.name];
  if (!known.rotation || known.link != peer.link) {
    known = {peer.link, std::make_shared<AddressRotation>()};
  }
  return open_socket_link({impl_->loop, impl_->resolver, impl_->contexts, impl_->passwords},
                          known.rotation, peer, events);
}

void SocketNetwork::expire_name(const config::PeerSettings& peer) {
  impl_->resolver.expire(peer.link.ip_name);
}

std::unique_ptr<SocketPermit> SocketNetwork::request_socket(const std::function<void()>& changed) {
  return impl_->budget.request(impl_->loop.mailbox(), changed);
}

bool SocketNetwork::has_spare_socket() const { return impl_->budget.has_spare(); }
bool SocketNetwork::is_short_of_sockets() const { return impl_->budget.is_short(); }

}  // namespace ringfeed::net

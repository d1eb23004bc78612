#include "feeder/net/socket_network.h"

#include <algorithm>
#include <thread>

#include "feeder/net/rnews/batch_link.h"
#include "feeder/net/rnews/batch_store.h"
#include "feeder/net/socket_link.h"

namespace ringfeed::net {
namespace {

// For each pool whose jobs may block. Threads exist only while they have work, and it takes this
// many stuck jobs to delay another.
constexpr std::size_t kMaxThreads = 64;

// Compression leaves one core to the sender thread, if there is another.
std::size_t spare_cores() { return std::max(std::thread::hardware_concurrency(), 2U) - 1; }

BatchDestination destination_for(const config::PeerSettings& peer) {
  const config::LinkSettings& link = peer.link;
  if (!link.rnews_directory.empty()) {
    return {link.rnews_directory, [directory = link.rnews_directory](ByteSize) {
              return draft_for_directory(directory);
            }};
  }
  // The command is killed a little before the response time-out, so that the log names the command
  // as the cause, and not a missing reply.
  const Duration timeout =
      peer.response_timeout > 0s ? Duration(peer.response_timeout) * 9 / 10 : 1h;
  return {link.rnews_command.empty() ? "" : link.rnews_command.front(),
          [command = link.rnews_command, timeout](ByteSize size) {
            return draft_for_command(command, size, timeout);
          }};
}

}  // namespace

SocketNetwork::SocketNetwork(io::EventLoop& loop)
    : loop_(loop),
      look_ups_("dns", kMaxThreads, loop.mailbox()),
      credentials_("credentials", kMaxThreads, loop.mailbox()),
      batches_("rnews", kMaxThreads, loop.mailbox()),
      compression_("compress", spare_cores(), loop.mailbox(), io::ThreadPool::Priority::low) {
  budget_.add_thread();
}

SocketNetwork::~SocketNetwork() { budget_.remove_thread(); }

void SocketNetwork::configure(const config::Settings& settings) {
  resolver_.set_periods(settings.dns_expire, settings.dns_retry);
  contexts_.forget();
}

std::unique_ptr<Link> SocketNetwork::open(const config::PeerSettings& peer, LinkEvents& events) {
  if (peer.link.transport == config::Transport::rnews) {
    return open_batch_link(loop_, batches_, destination_for(peer), events);
  }
  PeerRotation& known = rotations_[peer.name];
  if (!known.rotation || known.link != peer.link) {
    known = {peer.link, std::make_shared<AddressRotation>()};
  }
  return open_socket_link({loop_, resolver_, contexts_, passwords_, compression_}, known.rotation,
                          peer, events);
}

std::unique_ptr<SocketPermit> SocketNetwork::request_socket(const std::function<void()>& changed) {
  return budget_.request(loop_.mailbox(), changed);
}

}  // namespace ringfeed::net

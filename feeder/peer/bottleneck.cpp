#include "feeder/peer/bottleneck.h"

#include <fmt/format.h>

namespace ringfeed::peer {
namespace {

std::string explain_connection(const config::PeerSettings& settings, const PeerStatus& status,
                               Bottleneck bottleneck) {
  const std::string connections =
      status.connections.size() < settings.max_connections
          ? ""
          : fmt::format(", and max-connections is {}", settings.max_connections);
  switch (bottleneck) {
    case Bottleneck::rate:
      return fmt::format("max-rate is {}", settings.max_rate.bytes);
    case Bottleneck::disk:
      return "articles are being read from disk";
    case Bottleneck::suspect:
      return "an article that failed before is being tried alone";
    case Bottleneck::order:
      return "backlog-feed-first keeps an article behind those before it";
    case Bottleneck::link:
      return "the link or the peer takes bytes no faster" + connections;
    case Bottleneck::protocol:
      if (status.mode == OfferMode::batch)
        return "the peer takes one batch at a time" + connections;
      return fmt::format(
          "{}, so articles go one at a time{}",
          settings.link.streaming ? "the peer does not stream" : "streaming is false", connections);
    case Bottleneck::window:
      if (settings.max_queue_size)
        return fmt::format("max-queue-size is {}", *settings.max_queue_size);
      return "the peer answers no faster" + connections;
    case Bottleneck::nothing:
      break;
  }
  return "ringfeed's own speed";
}

}  // namespace

std::string explain_bottleneck(const config::PeerSettings& settings, const PeerStatus& status,
                               const BottleneckFacts& facts) {
  if (facts.awaits_socket) return "waiting for a socket: the limit on open files is too low";
  if (status.state == PeerState::unconfigured) return "the peer is not in the configuration";
  if (status.state == PeerState::paused) return "paused by the operator";
  if (status.state == PeerState::down) {
    if (facts.reconnect_in <= Duration()) return "the peer is down; trying again now";
    return fmt::format("the peer is down; the next try is in {} s",
                       std::chrono::ceil<Seconds>(facts.reconnect_in).count());
  }
  if (status.backlog == 0) return "nothing is waiting";
  if (facts.bottleneck == Bottleneck::rate || (facts.bottleneck && facts.has_next)) {
    return explain_connection(settings, status, *facts.bottleneck);
  }
  if (facts.has_next) return "connecting";
  if (facts.in_progress > 0 && settings.delay == 0s) return "waiting for the peer's replies";
  if (facts.is_stored_work_paused || status.retrying == status.backlog) {
    return "articles are waiting for their next try";
  }
  if (settings.delay > 0s) return fmt::format("delay is {}", settings.delay.count());
  return "the backlog is being read from disk";
}

}  // namespace ringfeed::peer

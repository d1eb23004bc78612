#include "feeder/peer/bottleneck.h"

namespace ringfeed::peer {
namespace {

using Bottleneck = Pipeline::Bottleneck;

std::string explain_hold(const config::PeerSettings& settings, const PeerStatus& status,
                         Bottleneck hold) {
  const std::string connections =
      status.connections.size() < settings.max_connections
          ? ""
          : fmt::format(", and max-connections is {}", settings.max_connections);
  switch (hold) {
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

std::string explain_limit(const config::PeerSettings& settings, const PeerStatus& status,
                          const Circumstances& circumstances) {
  if (status.state == PeerState::unconfigured) return "the peer is not in the configuration";
  if (status.state == PeerState::paused) return "paused by the operator";
  if (status.state == PeerState::down) {
    if (circumstances.reconnect_in <= Duration()) return "the peer is down; trying again now";
    return fmt::format("the peer is down; the next try is in {} s",
                       std::chrono::ceil<Seconds>(circumstances.reconnect_in).count());
  }
  if (status.backlog == 0) return "nothing is waiting";
  if (circumstances.hold == Bottleneck::rate || (circumstances.hold && circumstances.has_next)) {
    return explain_hold(settings, status, *circumstances.hold);
  }
  if (circumstances.has_next) return "connecting";
  if (circumstances.in_progress > 0 && settings.delay == 0s)
    return "waiting for the peer's replies";
  if (circumstances.rests_old_work || status.retrying == status.backlog) {
    return "articles are waiting for their next try";
  }
  if (settings.delay > 0s) return fmt::format("delay is {}", settings.delay.count());
  return "the backlog is being read from disk";
}

}  // namespace ringfeed::peer

#include "feeder/peer/bottleneck.h"

#include <fmt/format.h>

namespace ringfeed::peer {
namespace {

std::string explain_link(net::TcpLimit limit) {
  switch (limit.cause) {
    case net::TcpLimit::Cause::receive_window:
      return fmt::format("the peer's receive window is only {} KiB",
                         limit.receive_window.bytes / kKiB);
    case net::TcpLimit::Cause::slow_reader:
      return "the peer reads no faster";
    case net::TcpLimit::Cause::path:
      return "the link carries no more";
    case net::TcpLimit::Cause::unknown:
      break;
  }
  return "the link or the peer takes bytes no faster";
}

std::string explain_connection(const config::PeerSettings& settings, const PeerStatus& status,
                               Bottleneck bottleneck, net::TcpLimit tcp_limit) {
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
      // More connections would not widen the link.
      return explain_link(tcp_limit) +
             (tcp_limit.cause == net::TcpLimit::Cause::path ? "" : connections);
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

std::string explain_trouble(Trouble trouble, const std::vector<Reason>& reasons) {
  RINGFEED_ASSERT(!reasons.empty());
  const char* what =
      trouble == Trouble::deferring   ? "defers nearly everything"
      : trouble == Trouble::rejecting ? "rejects nearly everything"
      : trouble == Trouble::dropping  ? "gets nearly nothing, as its articles are dropped"
      : trouble == Trouble::missing   ? "gets nearly nothing, as its articles are missing"
                                      : "gets nearly nothing";
  return fmt::format("{}: {}", what, reasons.front().text);
}

std::string explain_bottleneck(const config::PeerSettings& settings, const PeerStatus& status,
                               const BottleneckFacts& facts) {
  if (facts.awaits_socket) return "waiting for a socket: the limit on open files is too low";
  if (status.state == PeerState::unconfigured) return "the peer is not in the configuration";
  if (status.state == PeerState::paused) return "paused by the operator";
  if (status.state == PeerState::down) {
    const char* cause = facts.is_login_refused
                            ? "the peer refuses our login, so check username and password"
                            : "the peer is down";
    if (facts.reconnect_in <= Duration()) return fmt::format("{}; trying again now", cause);
    return fmt::format("{}; the next try is in {} s", cause,
                       std::chrono::ceil<Seconds>(facts.reconnect_in).count());
  }
  if (status.trouble != Trouble::none) {
    return "the peer " + explain_trouble(status.trouble, status.reasons);
  }
  if (status.backlog == 0) return "nothing is waiting";
  if (facts.is_held) return "its retries are being written to disk";
  if (facts.bottleneck == Bottleneck::rate || (facts.bottleneck && facts.has_next)) {
    return explain_connection(settings, status, *facts.bottleneck, facts.tcp_limit);
  }
  if (facts.has_next) return "connecting";
  if (facts.in_progress > 0 && settings.delay == 0s) return "waiting for the peer's replies";
  if (!status.spool_error.empty()) return "articles cannot be read: " + status.spool_error;
  if (facts.is_stored_work_paused || status.retrying == status.backlog) {
    return "articles are waiting for their next try";
  }
  if (settings.delay > 0s) return fmt::format("delay is {}", settings.delay.count());
  return "the backlog is being read from disk";
}

}  // namespace ringfeed::peer

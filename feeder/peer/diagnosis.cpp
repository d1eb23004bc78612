#include "feeder/peer/diagnosis.h"

#include <fmt/format.h>

#include <utility>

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

// The end of a sentence, if the peer has as many connections as it may.
std::string explain_count(const config::PeerSettings& settings, const PeerStatus& status,
                          const PeerFacts& facts) {
  if (status.connections.size() < status.max_connections) return "";
  if (!settings.tunes_connections) {
    return fmt::format(", and max-connections is {}", status.max_connections);
  }
  if (facts.is_refused_more && status.max_connections == status.history.refusal.allowed) {
    return fmt::format(", and it has refused connection {}", status.max_connections + 1);
  }
  return fmt::format(", with {} connections while max-connections is unset",
                     status.max_connections);
}

std::string explain_connection(const config::PeerSettings& settings, const PeerStatus& status,
                               Bottleneck bottleneck, const PeerFacts& facts) {
  const std::string connections = explain_count(settings, status, facts);
  switch (bottleneck) {
    case Bottleneck::rate:
      return fmt::format("max-rate is {}", settings.max_rate.bytes);
    case Bottleneck::disk:
      return "articles are being read from disk";
    case Bottleneck::suspect:
      return "an article that failed before is being tried alone";
    case Bottleneck::inquiry:
      return "an article is being offered by IHAVE, to learn why the peer rejects so many";
    case Bottleneck::order:
      return "backlog-feed-first keeps an article behind those before it";
    case Bottleneck::link:
      // More connections would not widen the link.
      return explain_link(facts.tcp_limit) +
             (facts.tcp_limit.cause == net::TcpLimit::Cause::path ? "" : connections);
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

std::string explain_down(const PeerFacts& facts) {
  const char* cause = facts.last_failure.is_about_login()
                          ? "the peer refuses our login, so check username and password"
                          : "the peer is down";
  if (facts.reconnect_in <= Duration()) return fmt::format("{}; trying again now", cause);
  return fmt::format("{}; the next try is in {} s", cause,
                     std::chrono::ceil<Seconds>(facts.reconnect_in).count());
}

std::string explain_bottleneck(const config::PeerSettings& settings, const PeerStatus& status,
                               const PeerFacts& facts) {
  if (facts.stop == Stop::edit) return "its queue is being edited";
  if (facts.stop == Stop::load) return "the backlog is being read from disk";
  if (facts.awaits_socket) return "waiting for a socket: the limit on open files is too low";
  if (status.trouble == Trouble::down) return explain_down(facts);
  if (status.trouble == Trouble::paused) return "paused by the operator";
  if (status.trouble != Trouble::none) {
    return "the peer " + explain_trouble(status.trouble, reason_of(status));
  }
  if (status.backlog == 0) return "nothing is waiting";
  if (status.backlog == status.old_news.held) return "old news is held: " + status.history.hold;
  if (facts.is_held) return "its retries are being written to disk";
  if (facts.bottleneck == Bottleneck::rate || (facts.bottleneck && facts.has_next)) {
    return explain_connection(settings, status, *facts.bottleneck, facts);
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

std::string choose_advice(const PeerStatus& status, const PeerFacts& facts) {
  // Trouble that was inherited from the last run has no failure yet.
  if (status.state == PeerState::down && !advice_for(facts.last_failure).empty()) {
    return std::string(advice_for(facts.last_failure));
  }
  const bool may_be_spool = status.trouble == Trouble::none || status.trouble == Trouble::failing;
  if (may_be_spool && !status.spool_error.empty()) return std::string(kSpoolAdvice);
  if (status.trouble == Trouble::none && status.old_news.held > 0) {
    return fmt::format("{}; then run 'ringfeedctl resume {}'", advice_for_hold(status.history.hold),
                       status.name);
  }
  return advice_for(status.trouble, status.name, reason_of(status));
}

}  // namespace

std::optional<PeerState> imposed_state(const PeerConfig& config) {
  if (!config.is_configured) return PeerState::unconfigured;
  return config.is_paused ? std::optional(PeerState::paused) : std::nullopt;
}

// A peer that has been removed, and is owed nothing, is in no trouble.
Trouble imposed_trouble(const PeerConfig& config, bool has_articles) {
  if (!config.is_configured) return has_articles ? Trouble::unconfigured : Trouble::none;
  return config.is_paused ? Trouble::paused : Trouble::none;
}

PeerStatus diagnose(PeerStatus figures, const PeerConfig& config, const PeerFacts& facts) {
  PeerStatus status = std::move(figures);
  status.name = config.settings->name;
  status.max_connections = facts.max_connections.value_or(config.settings->max_connections);
  if (facts.stop != Stop::none) {
    status.state = imposed_state(config).value_or(PeerState::connecting);
    status.connections.clear();
    status.time_to_clear.reset();
  }
  status.needs_operator = status.trouble == Trouble::down && facts.last_failure.needs_operator();
  status.bottleneck = explain_bottleneck(*config.settings, status, facts);
  status.advice = choose_advice(status, facts);
  return status;
}

}  // namespace ringfeed::peer

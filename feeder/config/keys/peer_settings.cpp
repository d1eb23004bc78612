#include "feeder/config/keys/peer_settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ringfeed::config {
namespace {

// What innfeed makes of "max-connections: 0".
constexpr std::string_view kUnlimitedConnections = "500";

// If a low threshold is above its high one, both go back to their defaults, as in innfeed.
void reset_if_crossed(Scope& scope, std::string_view low, std::string_view high,
                      Findings& findings) {
  if (scope.real(low) <= scope.real(high)) return;
  const std::string_view default_low = find_key(low)->default_text;
  const std::string_view default_high = find_key(high)->default_text;
  findings.add(Severity::warning, scope.nearer(low, high).place,
               fmt::format("{} ({}) is above {} ({}); using {} and {}", low, scope.text(low), high,
                           scope.text(high), default_low, default_high));
  scope.set_effective(low, default_low, "the marks crossed");
  scope.set_effective(high, default_high, "the marks crossed");
}

// Gives `key` the value of the key `bound`, and warns if that overrides what the operator wrote.
void clamp_to_key(Scope& scope, std::string_view key, std::string_view bound, Findings& findings) {
  if (scope[key].is_written()) {
    findings.add(Severity::warning, scope.nearer(key, bound).place,
                 fmt::format("{} ({}) does not fit {}; using {}", key, scope.text(key), bound,
                             scope.text(bound)));
  }
  scope.set_effective(key, scope.text(bound), fmt::format("held to {}", bound));
}

// Unless the operator sets max-reconnect-time, feeding must resume within two minutes of a peer
// coming back. A connection attempt that gets no answer can take most of a minute, which leaves one
// minute for the pause between attempts.
void resolve_reconnect_times(Scope& scope, Findings& findings) {
  constexpr std::uint32_t kMaxImpliedPause = 60;
  constexpr std::string_view kInitial = "initial-reconnect-time";
  constexpr std::string_view kMax = "max-reconnect-time";
  if (!scope[kMax].is_written() && scope.count(kInitial) > kMaxImpliedPause) {
    findings.add(Severity::warning, scope[kInitial].place,
                 fmt::format("{} ({}) counts as {} unless {} is set too", kInitial,
                             scope.text(kInitial), kMaxImpliedPause, kMax));
    scope.set_effective(kInitial, std::to_string(kMaxImpliedPause), "max-reconnect-time is unset");
  }
  if (scope.count(kMax) < scope.count(kInitial)) clamp_to_key(scope, kMax, kInitial, findings);
}

void resolve_connections(Scope& scope, PeerSettings& peer, Findings& findings) {
  if (scope.count("max-connections") == 0) {
    scope.set_effective("max-connections", kUnlimitedConnections, "written as 0");
  }
  if (scope.count("initial-connections") > scope.count("max-connections")) {
    clamp_to_key(scope, "initial-connections", "max-connections", findings);
  }
  resolve_reconnect_times(scope, findings);
  reset_if_crossed(scope, "dynamic-backlog-low", "dynamic-backlog-high", findings);

  peer.article_timeout = scope.seconds("article-timeout");
  peer.response_timeout = scope.seconds("response-timeout");
  peer.close_period = scope.seconds("close-period");
  peer.initial_reconnect_time = scope.seconds("initial-reconnect-time");
  peer.max_reconnect_time = scope.seconds("max-reconnect-time");
  peer.initial_connections = scope.count("initial-connections");
  peer.max_connections = scope.count("max-connections");
  peer.tunes_connections = !scope["max-connections"].is_written();
  peer.dynamic_method = scope.choice<DynamicMethod>("dynamic-method");
  peer.dynamic_backlog_low = scope.real("dynamic-backlog-low");
  peer.dynamic_backlog_high = scope.real("dynamic-backlog-high");
  peer.dynamic_backlog_filter = scope.real("dynamic-backlog-filter");
  peer.host_queue_highwater = scope.count("host-queue-highwater");
  peer.min_queue_connection = scope.flag("min-queue-connection");
}

void resolve_streaming(Scope& scope, PeerSettings& peer, Findings& findings) {
  reset_if_crossed(scope, "no-check-low", "no-check-high", findings);
  peer.no_check_high = scope.real("no-check-high");
  peer.no_check_low = scope.real("no-check-low");
  peer.no_check_filter = scope.real("no-check-filter");
  peer.zero_copy = scope.flag("zero-copy");
  peer.drop_deferred = scope.flag("drop-deferred");
  if (!scope["max-queue-size"].is_written()) {
    scope.set_effective("max-queue-size", "", "automatic");
    return;
  }
  peer.max_queue_size = scope.count("max-queue-size");
  findings.add(Severity::info, scope["max-queue-size"].place,
               fmt::format("max-queue-size holds a connection to {} articles at a time; without it "
                           "the window grows to fit the link",
                           *peer.max_queue_size));
}

// Returns the size above which a backlog is trimmed back to backlog-limit.
ByteSize trim_threshold(const Scope& scope, Findings& findings) {
  const ByteSize limit = scope.size("backlog-limit");
  const ByteSize highwater = scope.size("backlog-limit-highwater");
  if (limit.bytes > 0 && highwater.bytes > 0) {
    const bool has_factor = scope["backlog-factor"].is_written();
    if (!has_factor && highwater >= limit) return highwater;
    findings.add(Severity::warning, scope["backlog-limit-highwater"].place,
                 fmt::format("backlog-limit-highwater is ignored, as {}",
                             has_factor ? "backlog-factor is set" : "it is below backlog-limit"));
  }
  const double bytes = scope.real("backlog-limit") * scope.real("backlog-factor");
  return {static_cast<std::uint64_t>(std::round(std::min(bytes, 0x1p62)))};
}

void resolve_backlog(Scope& scope, PeerSettings& peer, const PeerContext& context) {
  // Such a run is there to send the backlog, not to discard it.
  if (context.is_one_shot) {
    scope.set_effective("backlog-limit", "0", "-x or --send");
    scope.set_effective("no-backlog", "false", "-x or --send");
  }
  peer.no_backlog = scope.flag("no-backlog");
  peer.backlog_feed_first = scope.flag("backlog-feed-first");
  peer.backlog_limit = scope.size("backlog-limit");
  peer.backlog_trim_above = trim_threshold(scope, context.findings);
  if (peer.backlog_feed_first && peer.max_connections > 1 && !peer.name.empty()) {
    context.findings.add(Severity::info, scope["backlog-feed-first"].place,
                         "backlog-feed-first keeps articles in order only with one connection");
  }
}

void resolve_pace(const Scope& scope, PeerSettings& peer, Findings& findings) {
  peer.max_rate = scope.size("max-rate");
  peer.delay = scope.seconds("delay");
  peer.reservation_time = scope.seconds("reservation-time");
  peer.max_age = scope.seconds("max-age");
  if (peer.max_age > 0s && peer.delay >= peer.max_age) {
    findings.add(Severity::error, scope.nearer("max-age", "delay").place,
                 "max-age must be longer than delay, or every article would be dropped");
  }
}

ChoiceSettings resolve_choice(const Scope& scope, Findings& findings) {
  ChoiceSettings choice{
      .newsgroups = split_list(scope.text("newsgroups")),
      .distributions = split_list(scope.text("distributions")),
      .path_aliases = split_list(scope.text("path-aliases")),
      .min_size = scope.size("min-size"),
      .max_size = scope.size("max-size"),
      .hashfeed = parse_hashfeed(scope.text("hashfeed")).value_or(std::vector<HashRange>()),
  };
  if (choice.max_size.bytes > 0 && choice.min_size > choice.max_size) {
    findings.add(Severity::error, scope.nearer("max-size", "min-size").place,
                 "min-size is above max-size, so no article would be sent");
  }
  return choice;
}

}  // namespace

PeerSettings resolve_peer(Scope& scope, const std::string& name, const PeerContext& context) {
  PeerSettings peer;
  peer.name = name;
  peer.link = resolve_link(scope, name, context);
  peer.choice = resolve_choice(scope, context.findings);
  resolve_connections(scope, peer, context.findings);
  resolve_streaming(scope, peer, context.findings);
  resolve_backlog(scope, peer, context);
  resolve_pace(scope, peer, context.findings);
  return peer;
}

}  // namespace ringfeed::config

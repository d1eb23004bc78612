#include "tools/ctl/live_status.h"

#include <fmt/format.h>

#include "feeder/control/client.h"
#include "feeder/report/json_value.h"
#include "feeder/report/units.h"

namespace ringfeed::ctl {

LivePeers live_peers(const config::Layout& layout) {
  LivePeers peers;
  const control::Response reply =
      control::ask(layout.control_socket, {.verb = control::Verb::status_json}, 2s);
  if (!reply) return peers;
  auto status = report::Json::parse(*reply, nullptr, false);
  if (!status.is_object()) return peers;
  // A feeder of an earlier release lacks some of the fields.
  for (const auto& peer : status["peers"]) {
    const report::Json old_news = peer.value("old_news", report::Json::object());
    peers[peer.value("name", "")] = {
        .state = peer.value("state", ""),
        .trouble = peer.value("trouble", "none"),
        .limit = peer.value("limit", ""),
        .last_deferral = peer.value("last_deferral", ""),
        .retry_advance = from_seconds(peer.value("retry_advance_seconds", 0.0)),
        .backlog = peer.value("backlog", std::uint64_t{0}),
        .old_news_accepted = old_news.value("accepted", std::uint64_t{0}),
        .hold_reason = old_news.value("hold_reason", "")};
  }
  return peers;
}

std::optional<Instant> next_try(const LivePeers& live, const std::string& peer, Instant stored) {
  const auto found = live.find(peer);
  if (found == live.end()) return std::nullopt;
  const Instant due = stored - found->second.retry_advance;
  return due > clock_now() ? std::optional(to_wall(due)) : std::nullopt;
}

std::string tries_text(std::uint32_t tries, std::optional<Instant> next) {
  return fmt::format("tries {}, next {}", tries, next ? report::time_stamp(*next) : "now");
}

}  // namespace ringfeed::ctl

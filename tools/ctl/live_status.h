// What a running feeder says of its peers, for the commands that also work without one. Only the
// main thread uses this.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "tools/ctl/target.h"

namespace ringfeed::ctl {

// The fields of the same names in `status --json`.
struct LivePeer {
  std::string state;
  std::string trouble;
  std::string limit;
  std::string last_deferral;
  Duration retry_advance{};
  std::uint64_t backlog = 0;
  std::uint64_t old_news_accepted = 0;
  std::string hold_reason;
};

using LivePeers = std::map<std::string, LivePeer>;

// It is empty if no feeder answers within two seconds.
LivePeers live_peers(const config::Layout& layout);

// When a retry with this stored time is due, by the wall clock. Nothing if it is due now, as all
// are when a feeder starts. The queue must have been opened.
std::optional<Instant> next_try(const LivePeers& live, const std::string& peer, Instant stored);
// "tries N, next TIME", or "next now".
std::string tries_text(std::uint32_t tries, std::optional<Instant> next);

}  // namespace ringfeed::ctl

// What the text and the page say in words about a peer and about the input. Each thing is said
// once. The texts may quote a peer, raw. Any thread may call these.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

struct Remark {
  std::string_view label;  // such as "advice"
  std::string text;
  bool is_fault = false;
};

// Without the brackets at its end, if they only repeat the advice.
std::string_view last_error_of(const peer::PeerStatus& peer);

// What limits the peer, the reasons, the last error and the advice.
std::vector<Remark> remarks_on(const peer::PeerStatus& peer, Instant now, bool has_limit = true);

// "falling behind for 12m03s", "should be clear in 4m10s", or empty.
std::string trend_of(const peer::PeerStatus& peer, Instant now);
// For how long the peer has been as condition_of() says.
Duration time_in_condition(const peer::PeerStatus& peer, Instant now);

// "3s ago", or "never" for the epoch.
std::string time_ago(Instant time, Instant now);
// "input: innd's channel, last line 3s ago"
std::string input_line(const Snapshot& snapshot);

}  // namespace ringfeed::report

#include "feeder/report/views/remarks.h"

#include <fmt/format.h>

#include <algorithm>

#include "feeder/report/units.h"

namespace ringfeed::report {

std::string_view last_error_of(const peer::PeerStatus& peer) {
  const std::string_view error = peer.last_error;
  const bool has_advice = !peer.advice.empty() && error.ends_with(peer.advice + ")");
  return has_advice ? error.substr(0, error.rfind(" (")) : error;
}

std::vector<Remark> remarks_on(const peer::PeerStatus& peer, Instant now, bool has_limit) {
  std::vector<Remark> remarks;
  const auto is_new = [&](std::string_view text) {
    return !text.empty() && std::ranges::none_of(remarks, [&](const Remark& remark) {
      return remark.text.find(text) != std::string::npos;
    });
  };
  if (has_limit && is_new(peer.bottleneck)) remarks.push_back({"limited by", peer.bottleneck});
  const auto add_reasons = [&](std::string_view label, const std::vector<peer::Reason>& reasons) {
    for (const peer::Reason& reason : reasons) {
      if (!is_new(reason.text) && (reasons.size() == 1 || &reasons != &peer.reasons)) continue;
      remarks.push_back({label, fmt::format("{}%: {}", reason.percent, reason.text), true});
    }
  };
  add_reasons("reason", peer.reasons);
  add_reasons("rejections", peer.rejections);
  if (is_new(peer.spool_error)) remarks.push_back({"spool", peer.spool_error, true});
  if (const std::string_view error = last_error_of(peer); is_new(error)) {
    remarks.push_back(
        {"last error", fmt::format("{}: {}", time_ago(peer.last_error_time, now), error), true});
  }
  if (is_new(peer.advice)) remarks.push_back({"advice", peer.advice});
  return remarks;
}

std::string trend_of(const peer::PeerStatus& peer, Instant now) {
  if (peer.is_falling_behind) {
    return "falling behind for " + brief_age(now - peer.history.growing_since);
  }
  return peer.time_to_clear ? "should be clear in " + brief_age(*peer.time_to_clear + 1s) : "";
}

Duration time_in_condition(const peer::PeerStatus& peer, Instant now) {
  const bool is_only_behind = peer.is_falling_behind && peer.trouble == peer::Trouble::none;
  return now - (is_only_behind ? peer.history.growing_since : peer.since);
}

std::string time_ago(Instant time, Instant now) {
  return time == Instant() ? "never" : brief_age(now - time) + " ago";
}

std::string input_line(const Snapshot& snapshot) {
  const InputStatus& input = snapshot.input;
  return fmt::format("input: {}, {}", input.source,
                     input.last_line == Instant()
                         ? "no line yet"
                         : "last line " + time_ago(input.last_line, snapshot.time));
}

}  // namespace ringfeed::report

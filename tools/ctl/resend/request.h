// What the operator has asked "resend" for. Only the main thread uses it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/result.h"

namespace ringfeed::ctl {

// An article must meet every condition that is given.
struct ResendRequest {
  std::string peer;
  std::optional<Instant> since;  // arrival at this time or later, by the wall clock
  std::optional<Instant> until;  // arrival before this time
  std::optional<std::vector<std::string>> newsgroups;
  std::vector<std::string> message_ids;
  bool is_dry_run = false;
  bool keeps_going = false;

  void set_newsgroups(std::string_view patterns);

  // Fails if there is no condition at all, or one that no article can meet.
  Result<> check() const;

  bool includes_arrival(Instant time) const {
    return (!since || time >= *since) && (!until || time < *until);
  }
  // Goes by the Newsgroups header of an article in wire form.
  bool includes_groups_of(std::string_view wire) const;

  // Such as "since 2024-03-01 14:00:00 +0100", or "at any time".
  std::string describe_span() const;
};

// Reads a number and one of the units s, m, h, d and w.
std::optional<Seconds> parse_age(std::string_view text);

// Reads an age such as "2d", or a date with an optional time of day and zone. With no zone it is
// local time. The result is a whole second, as the times in the history are.
Result<Instant> parse_time(const std::string& text, Instant now);

}  // namespace ringfeed::ctl

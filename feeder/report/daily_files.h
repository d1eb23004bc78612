// The files that hold each peer's totals by day, for `ringfeedctl stats`.
//
// Each day has a small text file in one folder, named after its date in UTC, so that adding to
// today's totals rewrites little. The first line gives the format's version:
//
//   version 1
//   alpha received 120 offered 120 accepted 97 ...
//
// Any process may read, but only the holder of the queue's lock may add. The calls wait for the
// disk.
#pragma once

#include <map>
#include <string>

#include "common/result.h"
#include "feeder/peer/status.h"

namespace ringfeed::report {

inline constexpr int kDaysKept = 90;

using TotalsByPeer = std::map<std::string, peer::Counters>;
using TotalsByDay = std::map<std::string, TotalsByPeer>;

// Such as "2024-03-01", for a time of the wall clock.
std::string day_of(Instant time);

// Also removes the oldest files, so that kDaysKept are left.
Result<> add_to_day(const std::string& folder, const std::string& day, const TotalsByPeer& more);

// The kDaysKept days up to `now`. A damaged line is skipped with a warning.
Result<TotalsByDay> read_days(const std::string& folder, Instant now);

}  // namespace ringfeed::report

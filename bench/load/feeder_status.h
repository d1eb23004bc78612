// Asks a trial's running ringfeed for its backlogs, by running `ringfeedctl status --json`. Called
// by the main thread, which serves no peers while it waits.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "bench/load/trial_plan.h"

namespace ringfeed::load {

// Returns how many articles are queued for each peer, by name. Fails if ringfeedctl gives no status
// within the plan's stall_timeout.
Result<std::map<std::string, std::uint64_t>> ask_for_backlogs(const TrialPlan& plan);

}  // namespace ringfeed::load

// Formats a trial's result, as text or as JSON. These functions keep no state, so any thread may
// call them.
#pragma once

#include <string>

#include "bench/load/trial.h"

namespace ringfeed::load {

// A table of each peer's counts.
std::string describe_peers(const TrialResult& result);
// The rate, the feeder's CPU time and memory, the tool's own CPU time, and any latencies.
std::string describe_costs(const TrialResult& result);
// The whole result on one line. bench/suite reads this.
std::string describe_as_json(const TrialResult& result);

}  // namespace ringfeed::load

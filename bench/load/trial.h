// Runs a feeder between a generated feed and the sink, and measures it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/load/histogram.h"
#include "bench/load/meter.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"
#include "bench/sink/peer_history.h"

namespace ringfeed::load {

struct PeerResult {
  std::string name;
  std::uint64_t expected = 0;
  std::uint64_t left_queued = 0;  // for a peer that never came up
  sink::SinkCounts counts;
  // From an article's line on the channel. Only with a set rate.
  Histogram to_offer;
  Histogram to_outcome;
};

struct TrialResult {
  std::vector<PeerResult> peers;
  std::vector<std::string> problems;  // none if every article is accounted for

  Instant launched{};
  Instant feeding{};   // the feeder was ready, and its input began
  Instant ended{};     // every article was accounted for
  ProcessUsage usage;  // its CPU time is from `feeding` to `ended`
  Duration start_up_cpu{};
  Duration linger_cpu{};
  Duration sink_cpu{};
  Duration generator_cpu{};
};

// An error means that the trial could not start.
Result<TrialResult> run_trial(const TrialPlan& plan, const Spool& spool);

}  // namespace ringfeed::load

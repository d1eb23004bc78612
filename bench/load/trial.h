// A trial runs one feeder between generated input and the sink, and measures it. It has these
// steps:
//
// 1. Write the feeder's configuration, and start it as a child process.
// 2. With input on a channel, wait until it has connected, so that start-up is not timed.
// 3. Write the input, and serve the peers until every article has an outcome or, for a peer that
//    never comes up, is in the feeder's backlog. This is the part that is timed.
// 4. End the input. If the feeder is ringfeed, wait for it to exit.
// 5. Check that each peer has one outcome for each article, and received the right number of bytes.
//
// A feeder that has batch files or an old backlog starts to send without waiting for input, so it
// is timed from its launch. With a target_port the sink sees no offers: the trial lasts until a
// signal or the feeder's exit, and step 5 is left out.
//
// The main thread calls run_trial(), and serves the sink in it. A generator thread writes the
// channel, and the Meter has a thread too. The CPU time of the first two is reported, to show
// whether the tool and not the feeder set the pace.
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
  // The time from writing an article's line to the channel until its first offer, and until its
  // outcome. Both are empty unless a rate was set.
  Histogram to_offer;
  Histogram to_outcome;
};

struct TrialResult {
  std::vector<PeerResult> peers;
  std::vector<std::string> problems;  // none if every article is accounted for

  Instant launched{};
  Instant feeding{};        // the feeder was ready, and its input began
  Instant ended{};          // every article was accounted for
  ProcessUsage usage;       // the feeder's; CPU and writes are from `feeding` to `ended`
  Duration start_up_cpu{};  // the feeder's, before `feeding`
  Duration linger_cpu{};    // the feeder's, while idle for the plan's `linger`
  ByteSize linger_disk_writes;
  Duration sink_cpu{};
  Duration generator_cpu{};
};

// An error means that the trial could not start. Whatever goes wrong later is listed in `problems`.
Result<TrialResult> run_trial(const TrialPlan& plan, const GeneratedSpool& spool);

}  // namespace ringfeed::load

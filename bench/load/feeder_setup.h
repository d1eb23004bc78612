// Writes the configuration, and builds the command line, for each feeder that a trial can measure.
// Called by the main thread before the feeder starts, so none of it is timed.
#pragma once

#include <string>
#include <vector>

#include "bench/load/child.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"
#include "bench/sink/server.h"

namespace ringfeed::load {

// The paths in a trial's work folder.
struct WorkFiles {
  explicit WorkFiles(std::string work) : top(std::move(work)) {}

  std::string top;
  std::string inn_conf = top + "/inn.conf";
  std::string feeder_conf = top + "/innfeed.conf";
  std::string backlog = top + "/backlog";
  std::string log = top + "/feeder.log";
};

// Writes the files that the feeder needs, and returns the commands to run. That is a single
// command, except for innxmit, which needs a process for each peer.
Result<std::vector<Argv>> set_up_feeder(const TrialPlan& plan, const GeneratedSpool& spool,
                                        const sink::SinkServer& server);

// The ringfeedctl that belongs to the plan's ringfeed.
std::string control_program(const TrialPlan& plan);

}  // namespace ringfeed::load

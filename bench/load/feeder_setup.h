// Each feeder's configuration and command line.
#pragma once

#include <string>
#include <vector>

#include "bench/load/child.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"
#include "bench/sink/server.h"

namespace ringfeed::load {

struct WorkFiles {
  explicit WorkFiles(std::string work) : top(std::move(work)) {}

  std::string top;
  std::string inn_conf = top + "/inn.conf";
  std::string feeder_conf = top + "/innfeed.conf";
  std::string backlog = top + "/backlog";
  std::string log = top + "/feeder.log";
};

// Writes the files that the feeder needs, and returns what to run: one command, but for innxmit,
// which takes a process for each peer.
Result<std::vector<Argv>> set_up_feeder(const TrialPlan& plan, const Spool& spool,
                                        const sink::SinkServer& server);

// The ringfeedctl that belongs to the plan's ringfeed.
std::string control_program(const TrialPlan& plan);

}  // namespace ringfeed::load

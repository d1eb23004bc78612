// The subcommands of ringfeed-load. The main thread calls one of them, once. If it fails, main()
// prints the error and exits with 1.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/load/limit/limit.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"

namespace ringfeed::load {

// The parsed command line. Each subcommand reads only the fields that it has flags for.
struct LoadArguments {
  std::string spool;  // its folder; if empty, `run` makes a temporary spool
  SpoolPlan spool_plan;
  std::optional<Serial> articles;          // unset: all that the spool has
  std::vector<std::string> peer_settings;  // for plan_peers()
  TrialPlan trial;
  LimitPlan limit;
  bool json = false;
};

// Makes a spool.
Result<> spool_command(const LoadArguments& arguments);
// Writes a spool's lines to standard output, as innd would to a channel.
Result<> feed_command(const LoadArguments& arguments);
// Runs one trial and prints its report. Fails if the trial found a problem.
Result<> run_command(const LoadArguments& arguments);
// Acts as the feeder called "the limit"; see limit/limit.h.
Result<> limit_command(const LoadArguments& arguments);
// Runs a short trial of ringfeed against three unlike peers, and explains it.
Result<> demo_command(const LoadArguments& arguments);

}  // namespace ringfeed::load

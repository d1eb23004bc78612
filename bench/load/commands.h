// What each of ringfeed-load's subcommands does.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/load/limit/limit.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"

namespace ringfeed::load {

struct LoadArguments {
  std::string spool;  // for `run`, empty makes one for the occasion
  SpoolPlan spool_plan;
  std::optional<Serial> articles;  // unset: all that the spool has
  std::vector<std::string> peer_settings;
  TrialPlan trial;
  LimitPlan limit;
  bool json = false;
};

Result<> spool_command(const LoadArguments& arguments);
Result<> feed_command(const LoadArguments& arguments);
Result<> run_command(const LoadArguments& arguments);
Result<> limit_command(const LoadArguments& arguments);
Result<> demo_command(const LoadArguments& arguments);

}  // namespace ringfeed::load

// Finds the feeder that ringfeedctl is pointed at, whether it is running or not, and talks to it.
// Only the main thread uses this.
#pragma once

#include <memory>
#include <optional>

#include "common/print.h"
#include "feeder/config/layout.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"
#include "feeder/control/protocol.h"
#include "feeder/report/daily_files.h"

namespace ringfeed::ctl {

struct TargetFeeder {
  config::Settings settings;
  config::Layout layout{settings};

  // Why the configuration does not load, if it does not. A feeder keeps running when its file is
  // broken, so ringfeedctl must still reach it. `settings` then has no peers, and its paths are
  // guesses.
  std::optional<Error> config_error;
};

// Loads the configuration and finds the queue folder. Run as root, it also becomes the user who
// owns that folder, so that the feeder can use every file that is made afterwards.
Result<TargetFeeder> find_target(const config::Options& options);

// Sends one request. If nothing listens it keeps trying for a second, since innd may be restarting
// the feeder, and then fails with ErrorKind::no_feeder.
control::Response ask_feeder(const TargetFeeder& target, const control::Request& request,
                             Seconds timeout = 30s);

// Adds outcomes that were decided with no feeder running to the daily totals. The caller holds the
// queue's lock.
void count_outcomes(const TargetFeeder& target, const report::TotalsByPeer& outcomes);

}  // namespace ringfeed::ctl

// The feeder that ringfeedctl is pointed at, running or not.
#pragma once

#include <memory>
#include <optional>

#include "feeder/config/layout.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"
#include "feeder/control/protocol.h"

namespace ringfeed::ctl {

struct Site {
  config::Settings settings;
  config::Layout layout{settings};

  // A feeder carries on under a broken file, so its paths are then read as well as they can be.
  std::optional<Error> config_error;
};

// Run as root, it also becomes the user who owns the queue, so that the feeder can use every file
// that is made afterwards.
Result<Site> find_site(const config::Options& options);

// Allows for the moment between one feeder and the next. Fails with ESRCH if none is running.
control::Response ask_feeder(const Site& site, const control::Request& request);

// Output that cannot be written is an error, which main() reports.
void print(std::string_view text);

}  // namespace ringfeed::ctl

// Where the keeper and the worker both log.
#pragma once

#include "common/log.h"
#include "feeder/config/settings.h"

namespace ringfeed::keeper {

// Standard error is left out where it would only repeat the log, as under innd or systemd.
log::Destinations log_destinations(const config::Settings& settings);

}  // namespace ringfeed::keeper

#pragma once

#include "common/log.h"
#include "feeder/config/settings.h"

namespace ringfeed::keeper {

// Where the keeper and the feeder proper both log.
log::Destinations log_destinations(const config::Settings& settings);

}  // namespace ringfeed::keeper

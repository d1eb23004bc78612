// Whether newsfeeds and the configuration agree.
#pragma once

#include "feeder/config/configuration.h"

namespace ringfeed::check {

// An entry whose lines ringfeed cannot use is a mistake, and the rest are warnings.
void check_newsfeeds(const config::Configuration& configuration, config::Findings& findings);

}  // namespace ringfeed::check

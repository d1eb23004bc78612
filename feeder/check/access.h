// Whether this process can use the files that the feeder needs. It changes none of them.
#pragma once

#include "feeder/config/findings.h"
#include "feeder/config/settings.h"

namespace ringfeed::check {

// What would stop articles from being sent is a mistake, and the rest are warnings. `settings` has
// its queue folder.
void check_access(const config::Settings& settings, config::Findings& findings);

}  // namespace ringfeed::check

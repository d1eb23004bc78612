// Checks that newsfeeds and the configuration agree: that innd gives this feeder lines it can use,
// that each peer in newsfeeds is configured, and that each configured peer gets articles. With no
// INN there is nothing to check. Any thread may call this.
#pragma once

#include "feeder/config/configuration.h"

namespace ringfeed::check {

// An entry that runs the feeder in a way that cannot work is a mistake. Anything else is at most a
// warning.
void check_newsfeeds(const config::Configuration& configuration, config::Findings& findings);

}  // namespace ringfeed::check

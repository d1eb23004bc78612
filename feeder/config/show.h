// Does -C --show. Only the main thread of that command calls it.
#pragma once

#include "feeder/config/configuration.h"

namespace ringfeed::config {

// Prints the effective value of every key, and where it came from, to standard output. Passwords
// are hidden. `configuration` must have been read with Options::show_settings.
void show_settings(const Configuration& configuration);

}  // namespace ringfeed::config

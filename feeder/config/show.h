#pragma once

#include "feeder/config/configuration.h"

namespace ringfeed::config {

// Does --show: prints every setting, and where it came from.
void show_settings(const Configuration& configuration);

}  // namespace ringfeed::config

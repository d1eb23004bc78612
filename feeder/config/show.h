#pragma once

#include "feeder/config/reading.h"

namespace ringfeed::config {

// Does --show: prints every setting, and where it came from.
void show_settings(const Configuration& reading);

}  // namespace ringfeed::config

// The status in Prometheus's text format, as /metrics serves it. Any thread may call this.
#pragma once

#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

std::string metrics_text(const Snapshot& snapshot);

}  // namespace ringfeed::report

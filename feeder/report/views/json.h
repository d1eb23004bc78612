// The status as JSON. Any thread may call this.
#pragma once

#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// What `ringfeedctl status --json` prints. Fields may be added, but none may change its meaning.
std::string status_json(const Snapshot& snapshot);

}  // namespace ringfeed::report

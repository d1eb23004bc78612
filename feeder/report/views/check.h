// The status as a monitoring plugin gives it to Nagios or Icinga. Any thread may call this.
#pragma once

#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// "OK", "WARNING" or "CRITICAL", a summary, a bar and the performance data. Then a line for each
// problem.
std::string check_text(const Snapshot& snapshot);

// As printable(), and with no bar, since that would start performance data.
std::string plugin_text(std::string_view text);

}  // namespace ringfeed::report

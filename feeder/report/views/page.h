// The status as a web page that loads nothing from anywhere else. Text that came from a peer is
// escaped. Any thread may call this.
#pragma once

#include <string>

#include "feeder/report/rate_history.h"
#include "feeder/report/views/metrics.h"

namespace ringfeed::report {

struct PageData {
  Snapshot snapshot;
  Charts charts;
  ReasonLabels reason_labels;  // for the metrics
};

// A served page has a script that updates it in place, and goes on trying while the feeder
// restarts. A page in a file has the browser reload it.
enum class PageTarget { served, file };

std::string status_page(const PageData& data, PageTarget target);

}  // namespace ringfeed::report

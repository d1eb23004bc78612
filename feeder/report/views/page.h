// The status as a web page that needs nothing from anywhere else.
#pragma once

#include <string>

#include "feeder/report/rate_history.h"

namespace ringfeed::report {

struct PageData {
  Snapshot snapshot;
  Charts charts;
};

// A served page updates itself in place, and so outlasts a restart. A file is simply reloaded.
enum class PageTarget { served, file };

std::string status_page(const PageData& data, PageTarget target);

}  // namespace ringfeed::report

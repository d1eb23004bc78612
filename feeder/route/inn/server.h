// All that innd's choice depends on, apart from newsfeeds and the article. It never changes once
// made, so any thread may read it.
#pragma once

#include "common/clock.h"
#include "feeder/config/inn_site.h"
#include "feeder/route/inn/active.h"
#include "feeder/route/inn/incoming.h"

namespace ringfeed::route {

struct Server {
  // Reads active and incoming.conf, and may wait for the disk.
  static Result<Server> load(const config::InnSite& site);

  config::InnSite site;
  Active active;
  Instant active_since;  // an article with an earlier time of arrival may have met other groups
  Incoming incoming;
};

}  // namespace ringfeed::route

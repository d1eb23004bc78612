// Warns of settings that are valid, but under which a peer would be sent no article or hardly any.
// Such articles are dropped rather than queued, so the operator must hear of it before the feed
// starts. Any thread may call this.
#pragma once

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"

namespace ringfeed::config {

// `scope` is a peer's, after resolve_peer().
void warn_of_total_loss(const Scope& scope, const InnSite& site, Findings& findings);

}  // namespace ringfeed::config

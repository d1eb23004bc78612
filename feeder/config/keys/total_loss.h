// Settings that are valid, but under which no article would be sent.
#pragma once

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"

namespace ringfeed::config {

// `scope` is a peer's, once it is settled.
void warn_of_total_loss(const Scope& scope, const InnSite& site, Findings& findings);

}  // namespace ringfeed::config

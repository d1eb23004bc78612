// Does what RFC 5537 section 3.6 asks of a relaying agent: it checks an article, never repairs it,
// and adds this site's name to its Path. Articles from innd have had this done already, so only
// --send needs it. It keeps no state, so any thread may call it.
#pragma once

#include <string_view>

#include "common/bytes.h"
#include "common/clock.h"
#include "common/result.h"
#include "feeder/import/collector.h"

namespace ringfeed::importer {

struct RelayedArticle {
  SharedBytes wire;
  std::string_view message_id;  // within `wire`
};

// Returns a copy of the article in wire format, or the reason for rejecting it. An empty `pathhost`
// leaves Path alone.
Result<RelayedArticle> relay(const FoundArticle& found, std::string_view pathhost, Instant now);

}  // namespace ringfeed::importer

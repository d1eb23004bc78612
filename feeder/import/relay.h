// Does what RFC 5537 section 3.6 asks of a relaying agent: it checks an article, and adds this
// site's name to its Path. It changes nothing else, unless it is told to repair. Articles from innd
// have had this done already, so only --send needs it. It keeps no state, so any thread may call
// it.
#pragma once

#include <string_view>

#include "common/bytes.h"
#include "common/clock.h"
#include "common/result.h"
#include "feeder/import/article/flaws.h"
#include "feeder/import/collector.h"

namespace ringfeed::importer {

enum class Repair { no, yes };

// The views are within `wire`.
struct RelayedArticle {
  SharedBytes wire;
  std::string_view message_id;
  std::string_view newsgroups;
  Flaws flaws;     // that it still has; another server may not mind them
  Flaws repaired;  // that it had
};

// Returns a copy of the article in wire format, or the reason for rejecting it. An empty `pathhost`
// leaves Path alone.
Result<RelayedArticle> relay(const FoundArticle& found, std::string_view pathhost, Instant now,
                             Repair repair = Repair::no);

// For an article that relay() has rejected.
Flaws flaws_of(const FoundArticle& found);

}  // namespace ringfeed::importer

// What RFC 5537 section 3.6 asks of a relaying agent: check an article, never mend it, and sign
// its Path.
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

// The error is the reason for rejecting it. An empty `pathhost` leaves Path alone.
Result<RelayedArticle> relay(const FoundArticle& found, std::string_view pathhost, Instant now);

}  // namespace ringfeed::importer

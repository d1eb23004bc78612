// Decides whether innd fed a stored article to a peer. subscription.h has the feeder's own, simpler
// rules; these follow innd in every detail, and tests/e2e/resend compares them with a real one. Any
// thread may call this.
//
// An article first needs a group that selects an entry of newsfeeds, which is the subject of
// filing.h. The entry's flags, distributions and exclusions can then only withhold it. Of several
// entries with one name, in any letter case, only the first that takes the article gets it.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "feeder/route/inn/feed_rules.h"
#include "feeder/route/inn/server.h"
#include "feeder/route/inn/verdict.h"

namespace ringfeed::route {

// What is known of a size in bytes.
struct SizeRange {
  std::uint64_t least = 0;
  std::uint64_t most = 0;
};

struct StoredArticle {
  std::string_view headers;  // in wire form
  Instant arrived;
  bool is_native = false;  // it is stored with LF line ends
  std::uint64_t stored_bytes = 0;
  std::string_view wire;  // the whole article, or empty if its body has not been read

  SizeRange wire_size() const;
};

struct PeerEntries {
  FeedRules me;
  std::vector<FeedRules> entries;  // with the peer's name, in the order of the file
};

// It never returns needs_size if the body has been read.
Verdict judge_as_innd(const PeerEntries& peer, const Server& server, const StoredArticle& article);

}  // namespace ringfeed::route

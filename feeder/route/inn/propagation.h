// Decides whether innd feeds a stored article to an entry of newsfeeds. subscription.h has the
// feeder's own, simpler rules; these follow innd in every detail, and tests/e2e/resend compares
// them with a real one. Any thread may call this.
//
// An article first needs a group that selects the entry. A group in Newsgroups does so if it is in
// the active file, is not marked x, and matches the patterns. So does control.* for a control
// message, and junk for an article that was filed nowhere else. One group that matches a poison
// pattern overrules them all, even if the server does not carry it. The entry's flags,
// distributions and exclusions can then only withhold the article.
//
// The active file may have changed since the article arrived. Xref shows where innd filed it then,
// and a group counts only if both agree. So an article does not become junk, and go to every peer
// that takes junk, because its local group has since been removed.
#pragma once

#include <string_view>

#include "feeder/config/inn_site.h"
#include "feeder/route/inn/active.h"
#include "feeder/route/inn/feed_rules.h"
#include "feeder/route/subscription.h"

namespace ringfeed::route {

// `wire` is the whole article, as the spool has it.
DropReason reason_innd_withholds(const FeedRules& rules, const Active& active,
                                 const config::InnSite& site, std::string_view wire);

}  // namespace ringfeed::route

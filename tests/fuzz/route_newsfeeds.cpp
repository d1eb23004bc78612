// The first line is an entry of newsfeeds, the second both an active file and incoming.conf
// with | for its line ends, and the rest an article.
#include <algorithm>
#include <cstdint>

#include "common/text.h"
#include "feeder/route/inn/propagation.h"
#include "feeder/spool/wire.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view article(reinterpret_cast<const char*>(data), size);
  const bool option = size % 2 == 0;
  const config::InnSite site{.ignorenewsgroups = option,
                             .mergetogroups = option,
                             .wanttrash = option,
                             .xrefslave = size % 5 == 0};
  const std::string_view entry = take_until(article, '\n');
  std::string groups(take_until(article, '\n'));
  std::ranges::replace(groups, '|', '\n');

  const auto me = route::parse_me_entry(entry, site);
  const auto rules = route::parse_feed_rules(entry, site);
  const auto active = route::Active::parse(groups, "active");
  if (!me || !rules || !active) return 0;
  route::Server server{site, *active, {}, route::Incoming::parse(groups)};
  route::PeerEntries peer{*me, {*rules}};
  route::StoredArticle stored{
      .headers = spool::header_lines(article), .is_native = size % 7 == 0, .stored_bytes = size};
  using Kind = route::Verdict::Kind;
  const auto judge = [&] { return route::judge_as_innd(peer, server, stored); };
  (void)judge();
  stored.wire = article;
  const bool was_withheld = judge().is(Kind::withheld);

  // Knowing less about the active file lets nothing through that was withheld.
  server.active_since = stored.arrived + 1s;
  RINGFEED_ASSERT(!was_withheld || !judge().is(Kind::fed));
  peer.entries[0].patterns.emplace_back("!*");
  RINGFEED_ASSERT(site.mergetogroups || !judge().is(Kind::fed));
  return 0;
}

// The first line is an entry of newsfeeds, the second an active file with | for its line ends, and
// the rest an article.
#include <algorithm>
#include <cstdint>

#include "common/text.h"
#include "feeder/route/inn/propagation.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view article(reinterpret_cast<const char*>(data), size);
  const bool option = size % 2 == 0;
  const config::InnSite site{
      .ignorenewsgroups = option, .mergetogroups = option, .wanttrash = option};
  const std::string_view entry = take_until(article, '\n');
  std::string groups(take_until(article, '\n'));
  std::ranges::replace(groups, '|', '\n');

  (void)route::parse_default_patterns(entry);
  auto rules = route::parse_feed_rules(entry, site);
  const auto active = route::Active::parse(groups, "active");
  if (!rules || !active) return 0;
  (void)route::reason_innd_withholds(*rules, *active, site, article);
  rules->patterns.emplace_back("!*");
  RINGFEED_ASSERT(site.mergetogroups ||
                  route::reason_innd_withholds(*rules, *active, site, article));
  return 0;
}

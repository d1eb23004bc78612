// The first line is a list of patterns, and the rest an article.
#include <cstdint>

#include "common/result.h"
#include "common/text.h"
#include "feeder/route/subscription.h"
#include "feeder/route/wildmat.h"

using namespace ringfeed;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view article(reinterpret_cast<const char*>(data), size);
  std::string_view patterns = take_until(article, '\n');
  config::PeerSettings peer{.name = "site"};
  while (!patterns.empty()) peer.choice.newsgroups.emplace_back(take_until(patterns, ','));
  peer.choice.distributions = peer.choice.path_aliases = peer.choice.newsgroups;

  for (const auto routed_by : {route::RoutedBy::line, route::RoutedBy::feeder}) {
    const bool is_dropped = route::reason_to_drop(peer, article, routed_by).has_value();
    RINGFEED_ASSERT(!is_dropped || route::needs_article(peer, routed_by));
  }
  for (const std::string& pattern : peer.choice.newsgroups) {
    RINGFEED_ASSERT(!route::matches(pattern, article) || route::matches("*" + pattern, article));
  }
  return 0;
}

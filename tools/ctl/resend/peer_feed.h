// Which articles one peer is fed, by newsfeeds, the active file and the peer's own keys, all as
// they stand now. Only the main thread uses it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "feeder/config/settings.h"
#include "feeder/route/inn/active.h"
#include "feeder/route/inn/feed_rules.h"
#include "feeder/route/subscription.h"

namespace ringfeed::ctl {

class PeerFeed {
 public:
  // Fails, with the reason, unless it can tell exactly what innd gives this feeder for the peer.
  static Result<PeerFeed> load(const config::Settings& settings, const std::string& peer);

  // `wire` is the whole article. If several entries have the peer's name, one must take it.
  route::DropReason reason_to_withhold(std::string_view wire) const;

  const config::PeerSettings& peer() const { return peer_; }

 private:
  config::InnSite site_;
  config::PeerSettings peer_;
  std::vector<route::FeedRules> entries_;
  route::Active active_;
};

}  // namespace ringfeed::ctl

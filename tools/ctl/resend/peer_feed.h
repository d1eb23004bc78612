// Which articles one peer is fed, by newsfeeds, the active file and the peer's own keys, all as
// they stand now. Only the main thread uses it.
#pragma once

#include <string>

#include "feeder/config/settings.h"
#include "feeder/route/inn/propagation.h"

namespace ringfeed::ctl {

class PeerFeed {
 public:
  // Fails, with the reason, unless it can tell exactly what innd gives this feeder for the peer.
  static Result<PeerFeed> load(const config::Settings& settings, const std::string& peer);

  // It asks for the size only if no other rule has settled the matter. The caller must then read
  // the body, and ask again.
  route::Verdict judge(const route::StoredArticle& article) const;

  const config::PeerSettings& peer() const { return peer_; }

 private:
  route::Verdict check_own_sizes(const route::StoredArticle& article) const;

  route::Server server_;
  route::PeerEntries entries_;
  config::PeerSettings peer_;
  config::PeerSettings peer_without_sizes_;
  ByteSize max_article_size_;
};

}  // namespace ringfeed::ctl

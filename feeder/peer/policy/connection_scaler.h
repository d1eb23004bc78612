// How many connections a peer may have, between initial-connections and max-connections.
//
// The count is reviewed twice a second while articles wait. dynamic-method says how. By queue, a
// connection is added while the backlog stays above dynamic-backlog-high. By rate, one is added
// only if the last one made the feed at least 5% faster. The combined method goes by the queue for
// a peer that accepts most articles, and by the rate for one that does not. A connection is given
// up only after 30 seconds with no change.
#pragma once

#include "feeder/config/settings.h"

namespace ringfeed::peer {

class ConnectionScaler {
 public:
  struct Load {
    std::uint64_t waiting = 0;    // articles that found no room on a connection
    std::uint64_t work_done = 0;  // a running total
    double acceptance = 0;
    std::uint32_t connections = 0;
  };

  std::uint32_t limit(const config::PeerSettings& settings) const;

  // Returns when to call again.
  Instant step(const config::PeerSettings& settings, const Load& load, Instant now);

 private:
  // A vote is 1 for another connection, -1 for one fewer, and 0 for no change.
  int vote_by_rate(const Load& load) const;

  std::uint32_t extra_ = 0;  // beyond the initial connections
  Instant reviewed_ = kNever;
  Instant changed_{};
  std::uint64_t work_done_ = 0;
  double fullness_ = 0;
  double rate_ = 0;
  double rate_before_growth_ = 0;  // zero unless the last change added a connection
};

}  // namespace ringfeed::peer

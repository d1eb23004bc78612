// How many connections a peer may have, by its dynamic-method.
#pragma once

#include "feeder/config/settings.h"

namespace ringfeed::peer {

class ConnectionScaler {
 public:
  struct Load {
    std::uint64_t waiting = 0;  // articles that found no room on a connection
    std::uint64_t settled = 0;  // a running total
    double acceptance = 0;
    std::uint32_t connections = 0;
  };

  std::uint32_t limit(const config::PeerSettings& settings) const;

  // Returns when to call again.
  Instant step(const config::PeerSettings& settings, const Load& load, Instant now);

 private:
  int vote_by_rate(const Load& load) const;

  std::uint32_t extra_ = 0;  // beyond the initial connections
  Instant reviewed_ = kNever;
  Instant changed_{};
  std::uint64_t settled_ = 0;
  double fullness_ = 0;
  double rate_ = 0;
  double rate_before_growth_ = 0;  // zero unless the last change added a connection
};

}  // namespace ringfeed::peer

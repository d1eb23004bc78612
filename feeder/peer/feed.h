// What all the connections of one peer work from.
#pragma once

#include "feeder/peer/policy/acceptance_rate.h"
#include "feeder/peer/policy/command_fallback.h"
#include "feeder/peer/policy/race_limit.h"
#include "feeder/peer/policy/rate_limiter.h"
#include "feeder/peer/schedule.h"

namespace ringfeed::peer {

struct Feed {
  Context& context;
  std::function<void()> wake;  // asks for a Peer::step() soon
  Schedule schedule;
  std::shared_ptr<const config::PeerSettings> settings;
  AcceptanceRate acceptance;
  RateLimiter pacer;
  RaceLimit race_limit;
  CommandFallback fallback;
  ByteSize typical_article{4 * kKiB};
  Instant cold_until{};  // its backlog is taken to be out of the page cache
};

}  // namespace ringfeed::peer

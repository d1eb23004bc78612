// The pause between attempts to connect. It doubles with each failure, from initial-reconnect-time
// up to max-reconnect-time, until it is reset.
#pragma once

#include <random>

#include "feeder/config/settings.h"

namespace ringfeed::peer {

class Backoff {
 public:
  Instant until() const { return until_; }
  bool has_failed() const { return pause_ > Duration(); }

  // Connections that fail together count as one failure.
  void fail(const config::PeerSettings& settings, Instant now, std::minstd_rand& random) {
    if (now < until_ && has_failed()) return;
    const Duration first = std::max<Duration>(settings.initial_reconnect_time, 100ms);
    pause_ = std::clamp<Duration>(2 * pause_, first,
                                  std::max<Duration>(settings.max_reconnect_time, first));
    // Jitter keeps the feeders of a restarted server from all returning at once.
    until_ = now + pause_ * static_cast<int>(800 + random() % 201) / 1000;
  }

  // Makes the pause last at least until then, without counting a failure.
  void hold(Instant until) { until_ = std::max(until_, until); }
  void reset() { *this = {}; }

 private:
  Duration pause_{};
  Instant until_{};
};

}  // namespace ringfeed::peer

// A histogram of the time from an article's arrival at the feeder to its outcome. It is a plain
// value.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "common/clock.h"

namespace ringfeed::peer {

struct LatencyHistogram {
  static constexpr std::array<Duration, 13> kUpperBounds{10ms, 30ms,  100ms, 300ms, 1s,  3s,  10s,
                                                         1min, 10min, 1h,    6h,    24h, 168h};

  void add(Duration latency) {
    if (latency != last.latency) {
      const auto* bound = std::ranges::lower_bound(kUpperBounds, latency);
      last = {latency, static_cast<std::size_t>(bound - kUpperBounds.begin()),
              in_seconds(std::max(latency, Duration()))};
    }
    ++counts[last.bucket];
    sum_seconds += last.seconds;
  }

  // Each latency is counted once. The last bucket has no upper bound.
  std::array<std::uint64_t, kUpperBounds.size() + 1> counts{};
  double sum_seconds = 0;

  // Articles that came together are mostly answered together, so the last search is remembered.
  struct {
    Duration latency{};
    std::size_t bucket = 0;
    double seconds = 0;
  } last;
};

}  // namespace ringfeed::peer

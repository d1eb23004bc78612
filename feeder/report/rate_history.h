// Each peer's last ten minutes, for rates and charts.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/ring_queue.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::report {

inline constexpr Duration kSamplePeriod = 5s;
inline constexpr Duration kHistorySpan = 10min;

// Oldest first.
struct Chart {
  std::vector<float> age_seconds;
  std::vector<float> offer_rate;
  std::vector<float> backlog;
};
using Charts = std::map<std::string, Chart>;

class RateHistory {
 public:
  // For every kSamplePeriod.
  void record(const Snapshot& snapshot);

  void add_rates(Snapshot& snapshot) const;

  // Each ends with the snapshot's own rate and backlog.
  Charts charts(const Snapshot& snapshot) const;

 private:
  struct Sample {
    Instant time{};
    std::uint64_t offered = 0;
    std::uint64_t accepted = 0;
    std::uint64_t bytes = 0;
    std::uint64_t backlog = 0;
  };
  static Sample sample_of(const peer::PeerStatus& peer, Instant time);
  static Rates rates_between(const Sample& earlier, const Sample& later);

  std::map<std::string, RingQueue<Sample>> samples_;
};

}  // namespace ringfeed::report

// Samples of each peer's counters over the last ten minutes, from which rates and the status page's
// charts are worked out. Only the Reporter's thread may use it.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/ring_queue.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::report {

inline constexpr Duration kSamplePeriod = 5s;
inline constexpr Duration kHistorySpan = 10min;

// One peer's points, oldest first. The three vectors have the same length.
struct Chart {
  std::vector<float> age_seconds;
  std::vector<float> offer_rate;
  std::vector<float> backlog;
};
using Charts = std::map<std::string, Chart>;

class RateHistory {
 public:
  // Call it every kSamplePeriod, or less often. It forgets peers that the snapshot lacks.
  void record(const Snapshot& snapshot);

  // Fills in `snapshot.rates`, measured from the newest sample that is at least kSamplePeriod old.
  void add_rates(Snapshot& snapshot) const;

  // Each chart ends with the snapshot's own rate and backlog, so call add_rates() first.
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

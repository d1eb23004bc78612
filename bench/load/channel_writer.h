// Plays innd's part: writes a line for each article of a spool to the feeder's channel, with the
// names of the peers that are to get it. One thread calls write_to(), once. Any thread may call
// stop() and written_at() meanwhile.
#pragma once

#include <atomic>
#include <random>
#include <string>
#include <vector>

#include "bench/load/peer_plan.h"
#include "bench/load/spool/spool.h"
#include "bench/load/trial_plan.h"

namespace ringfeed::load {

class ChannelWriter {
 public:
  // `rate` is in articles a second; at 0, lines are written as fast as the feeder reads them.
  // `spool` must outlive the writer.
  ChannelWriter(const GeneratedSpool& spool, const std::vector<PeerPlan>& peers, double rate,
                Gaps gaps);

  // Returns when every line is written, or soon after stop() or a signal. Fails if a write does.
  Result<> write_to(int fd);
  void stop() { stopping_ = true; }

  // When the article's line was written. Call this only if a rate was set.
  Instant written_at(Serial serial) const {
    return Instant(Duration(written_at_[serial].load(std::memory_order_relaxed)));
  }

 private:
  // Consecutive articles that go to the same peers.
  struct SerialRange {
    Serial first;
    Serial end;
    std::string line_end;  // the peers' names and the newline
  };

  // Waits until a line is due, and returns how many to write at once. Returns 0 if asked to stop
  // first.
  std::uint64_t wait_for_lines(Instant start, std::uint64_t written);
  bool stopping() const;

  const GeneratedSpool& spool_;
  double rate_;
  Gaps gaps_;
  std::mt19937 random_{1};     // the seed is fixed, so that rivals get the same feed
  double random_seconds_ = 0;  // the sum of the random gaps so far
  std::vector<SerialRange> ranges_;
  std::vector<std::atomic<Duration::rep>> written_at_;
  std::atomic<bool> stopping_{false};
};

}  // namespace ringfeed::load

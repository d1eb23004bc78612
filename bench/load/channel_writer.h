// The lines that innd would write to its feeder's channel.
#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "bench/load/peer_plan.h"
#include "bench/load/spool/spool.h"

namespace ringfeed::load {

class ChannelWriter {
 public:
  // `rate` is in articles a second; at 0 they go as fast as they are read.
  ChannelWriter(const Spool& spool, const std::vector<PeerPlan>& peers, double rate);

  // Returns when all is written, or soon after stop() or a signal.
  Result<> write_to(int fd);
  void stop() { stopping_ = true; }

  // With a set rate: when the article's line was written. Any thread may ask.
  Instant written_at(Serial serial) const {
    return Instant(Duration(written_at_[serial].load(std::memory_order_relaxed)));
  }

 private:
  // Neighbouring articles that go to the same peers.
  struct SerialRange {
    Serial first;
    Serial end;
    std::string line_end;
  };

  // Waits until a line is due, and returns how many are.
  std::uint64_t wait_for_lines(Instant start, std::uint64_t written) const;
  bool stopping() const;

  const Spool& spool_;
  double rate_;
  std::vector<SerialRange> ranges_;
  std::vector<std::atomic<Duration::rep>> written_at_;
  std::atomic<bool> stopping_{false};
};

}  // namespace ringfeed::load

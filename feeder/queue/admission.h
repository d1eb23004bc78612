// Numbers new entries, and gathers them into arrivals.
#pragma once

#include <span>
#include <vector>

#include "feeder/queue/changes.h"

namespace ringfeed::queue {

using Arrivals = std::vector<std::shared_ptr<const Arrival>>;

class Admission {
 public:
  // Starts on a chunk of its own, at or above `next`.
  explicit Admission(Sequence next);

  Sequence next() const { return next_; }

  // `peers` must not be empty.
  void add(const Entry& entry, std::span<const PeerId> peers, Traffic traffic = Traffic::live);

  // Everything added since the last call.
  Arrivals take();

 private:
  void seal();

  Sequence next_;
  Traffic traffic_ = Traffic::live;  // of the entries in `block_`
  std::uint64_t live_entries_ = 0;
  Block block_;
  std::vector<Bitmap> slots_;       // by peer
  std::vector<PeerId> recipients_;  // those whose slots are not empty
  Arrivals sealed_;
};

}  // namespace ringfeed::queue

// Gives each new article its sequence number, and gathers the entries into Arrivals.
//
// The caller passes each Arrival both to the Queue, to be stored, and to the sender threads, so
// that sending never waits for a commit. An Admission belongs to one thread: in the worker, the
// main one.
#pragma once

#include <span>
#include <vector>

#include "feeder/queue/changes.h"

namespace ringfeed::queue {

using Arrivals = std::vector<std::shared_ptr<const Arrival>>;

class Admission {
 public:
  // Numbering starts at the first chunk boundary at or above `next`, so that new entries never
  // share a chunk with those of an earlier run.
  explicit Admission(Sequence next);

  Sequence next() const { return next_; }

  // `peers` must not be empty.
  void add(const Entry& entry, std::span<const PeerId> peers, Traffic traffic = Traffic::live);

  // Returns everything that was added since the last call, in order.
  Arrivals take();

 private:
  // Turns the entries in `block_` into an Arrival.
  void finish_arrival();

  Sequence next_;
  Traffic traffic_ = Traffic::live;  // of the entries in `block_`
  std::uint64_t live_entries_ = 0;
  Block block_;
  std::vector<Bitmap> slots_;       // by peer: which entries of `block_` it is owed
  std::vector<PeerId> recipients_;  // the peers whose `slots_` are not empty
  Arrivals finished_;
};

}  // namespace ringfeed::queue

// Decides when a journal must be synced.
//
// A line must be on the disk within a second, unless it is no longer needed. Healthy peers answer
// in far less time than that, and the worker then reports the line as safe. So a sync falls due
// only for bytes that are still not safe 450 ms after they came, and a healthy feed needs
// none. With no worker to report anything, every write is synced.
//
// It belongs to the Copier's thread.
#pragma once

#include <cstdint>
#include <deque>

#include "common/clock.h"

namespace ringfeed::journal {

class SyncSchedule {
 public:
  // The journal has grown to `length`, by lines that came no earlier than `came`.
  void record_write(std::uint64_t length, Instant came) {
    if (!writes_.empty() && came + kMaxWait < writes_.back().due + kMergeTime) {
      writes_.back().end = length;
    } else {
      writes_.push_back({length, came + kMaxWait});
    }
  }

  // The bytes below `offset` need no sync.
  void record_safe(std::uint64_t offset) {
    while (!writes_.empty() && writes_.front().end <= offset) writes_.pop_front();
  }

  // A sync of all that has been written has been started.
  void record_sync() { writes_.clear(); }

  // If the clock has been set back since the write, the sync is due at once.
  Instant due(Instant now) const {
    if (writes_.empty()) return kNever;
    return writes_.front().due > now + kMaxWait ? now : writes_.front().due;
  }

 private:
  static constexpr Duration kMaxWait = 450ms;
  static constexpr Duration kMergeTime = 50ms;  // writes this close together count as one

  struct UnsyncedWrite {
    std::uint64_t end = 0;
    Instant due{};
  };

  std::deque<UnsyncedWrite> writes_;
};

}  // namespace ringfeed::journal

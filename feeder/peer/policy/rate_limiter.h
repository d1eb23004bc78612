// Holds a peer to its max-rate, over all its connections. Each send is charged the time that it
// takes at that rate, and nothing more is sent until that time has passed. Up to 50 ms of unused
// time carries over.
#pragma once

#include <algorithm>
#include <cstdint>

#include "common/clock.h"
#include "common/size.h"

namespace ringfeed::peer {

class RateLimiter {
 public:
  // Zero is no limit.
  void configure(ByteSize per_second) {
    if (per_second != rate_) paid_until_ = {};
    rate_ = per_second;
  }

  // When sending may go on. An article is never split, so a large one is paid for afterwards.
  Instant free_at() const { return paid_until_; }
  bool allows(Instant now) const { return paid_until_ <= now; }

  // How much is worth reading at once.
  ByteSize burst() const {
    return {rate_.bytes == 0 ? UINT64_MAX : 1 + rate_.bytes / (Duration(1s) / kBurstTime)};
  }

  void charge(std::size_t bytes, Instant now) {
    if (rate_.bytes == 0) return;
    const std::uint64_t owed = bytes * Duration(1s).count() + remainder_;
    paid_until_ = std::max(paid_until_, now - kBurstTime) + Duration(owed / rate_.bytes);
    remainder_ = owed % rate_.bytes;
  }

 private:
  static constexpr Duration kBurstTime = 50ms;

  ByteSize rate_;
  Instant paid_until_{};
  std::uint64_t remainder_ = 0;
};

}  // namespace ringfeed::peer

// Enforces response-timeout for one connection, counting only the peer's progress.
//
// The peer makes progress when it answers, and while its host acknowledges the bytes that lead up
// to the next answer, so a large article may take any time on a thin link. Writes into our own
// kernel do not count, nor do later offers, which a host takes even if its server hangs.
//
// Asking for acknowledgements takes a system call. It is therefore done only once answers have
// stopped coming, and then at intervals. The time-out may be late by one interval, never early.
#pragma once

#include <algorithm>
#include <cstdint>

#include "common/clock.h"

namespace ringfeed::peer {

class ResponseTimer {
 public:
  // The peer has owed an answer, and given none, since `time`.
  void restart(Instant time) { last_progress_ = std::max(last_progress_, time); }

  // When sample() should be called next.
  Instant next_sample(Duration timeout) const {
    const Duration interval = std::min<Duration>(timeout / 8, 1s);
    return std::min(std::max(last_progress_, last_sample_) + interval, last_progress_ + timeout);
  }

  // `acknowledged` is as net::Link::acknowledged() gives it.
  void sample(std::uint64_t acknowledged, Instant now) {
    last_sample_ = now;
    if (acknowledged <= acknowledged_) return;
    acknowledged_ = acknowledged;
    last_progress_ = now;
  }

  bool has_expired(Duration timeout) const { return last_sample_ >= last_progress_ + timeout; }

 private:
  Instant last_progress_{};
  Instant last_sample_{};
  std::uint64_t acknowledged_ = 0;
};

}  // namespace ringfeed::peer

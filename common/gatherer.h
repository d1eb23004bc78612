// Decides when a thread should let its input gather, instead of waking for each piece.
//
// On a live feed nearly all the cost of an article is in wake-ups and packets: a send and a receive
// for each peer. Lines that are taken together share those. So when input comes in quick
// succession, the thread pauses after each batch, and the next batch holds all that came meanwhile.
// Input that comes after a lull is taken at once. The key `gather-time` is the limit on the pause.
//
// Lines are gathered where they enter: in the keeper for a channel, and in the worker's main thread
// for a funnel file. A sender thread offers each batch as soon as it has it, and gathers only the
// peers' replies. So a line is delayed once, and so is a reply.
//
// A Gatherer belongs to one thread.
#pragma once

#include <algorithm>

#include "common/clock.h"

namespace ringfeed {

class Gatherer {
 public:
  // Zero turns gathering off.
  void set_limit(Duration limit) { limit_ = limit; }

  // A batch has been taken. `fill` is its size, as a share of what may safely wait during a pause.
  void record_batch(Instant now, double fill = 0) {
    gap_ = now - taken_;
    taken_ = now;
    fill_ = fill;
  }

  void forget_batches() { gap_ = Duration::max(); }

  // Until when to leave new lines where they are. It is a time in the past if there is no need.
  //
  // The pause is a little under the limit. That leaves time for the wake-up, and lets the next
  // batch reach a sender thread while it is still gathering replies.
  Instant lines_due() const {
    if (!is_busy() || fill_ >= 1) return {};
    const Duration longest = limit_ * 9 / 10;
    const bool would_overfill = fill_ * in_seconds(longest) > in_seconds(gap_);
    return taken_ + (would_overfill ? from_seconds(in_seconds(gap_) / fill_) : longest);
  }

  // Likewise for the replies to what is being sent `now`.
  Instant replies_due(Instant now) const {
    return is_busy() && now < taken_ + 2 * limit_ ? now + limit_ : Instant();
  }

 private:
  // A clock that has been set back gives a negative gap.
  bool is_busy() const { return gap_ >= Duration::zero() && gap_ < 3 * limit_; }

  Duration limit_{};
  Instant taken_{};
  Duration gap_ = Duration::max();  // between the last two batches
  double fill_ = 0;
};

}  // namespace ringfeed

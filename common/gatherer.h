// Decides when a thread should let its input gather, instead of waking for each piece.
//
// On a live feed nearly all the cost of an article is in wake-ups and packets: a send and a receive
// for each peer. Lines that are taken together share those. So on a busy feed, the thread that sees
// a line waits a little, and then takes it with all that have followed. The key `gather-time` is
// the limit on a line's wait. Replies may wait longer, for the next batch.
//
// A feed is busy from about 170 lines a second, with the default limit of 5 ms. Below that, few
// lines would share a batch: at 140 a second the wait saves 15% of the CPU time at most. Lines come
// at random moments, so a few gaps cannot tell those two rates apart. Instead, the lines are
// counted, and the count drains at the rate of a busy feed. It stays near zero on a slower feed,
// and near its cap on a faster one.
//
// Lines are gathered where they enter: in the keeper for a channel, and in the worker's main thread
// for a funnel file. A sender thread offers each batch as soon as it has it, and gathers only the
// peers' replies. So a line is delayed once, and so is a reply.
//
// A Gatherer belongs to one thread.
#pragma once

#include <algorithm>
#include <cstddef>

#include "common/clock.h"

namespace ringfeed {

class Gatherer {
 public:
  // Zero turns gathering off.
  void set_limit(Duration limit) { limit_ = limit; }

  struct Batch {
    std::size_t lines = 1;
    double fill = 0;  // its size, as a share of what may safely wait at once
  };

  void record(Batch batch, Instant now) {
    // A clock that has been set back gives a negative gap.
    gap_ = now >= taken_ ? now - taken_ : Duration::max();
    taken_ = now;
    last_ = batch;
    surplus_lines_ = std::min(surplus_after(gap_) + static_cast<double>(batch.lines), kMaxSurplus);
  }

  // How long to wait for more lines, when the first is seen `now`.
  //
  // It is a little under the limit. That leaves time for the wake-up, and lets the batch reach a
  // sender thread that is still gathering the replies to the last.
  Duration wait_for_lines(Instant now) const {
    if (!is_busy(now) || last_.fill >= 1) return {};
    const Duration longest = limit_ * 9 / 10;
    const bool would_overfill = last_.fill * in_seconds(longest) > in_seconds(gap_);
    return would_overfill ? from_seconds(in_seconds(gap_) / last_.fill) : longest;
  }

  // Whether the next line is so near that the wait may begin without it, which saves a wake-up.
  bool expects_line_at_once() const { return gap_ / lines_of_last() < limit_ / 4; }

  // How long to leave the replies to what is being sent `now`. It is usually enough for the next
  // batch to come, so that the two share one wake-up and one packet for each peer.
  Duration wait_for_replies(Instant now) const {
    if (!is_busy(now) || now >= taken_ + kReplyWaitInLimits * limit_) return {};
    return std::min(kReplyWaitInLimits * limit_, limit_ + kMaxFurtherReplyWait);
  }

 private:
  static constexpr double kBusyLinesPerLimit = 0.85;
  static constexpr double kBusySurplus = 12;
  static constexpr double kMaxSurplus = 2 * kBusySurplus;
  static constexpr int kReplyWaitInLimits = 3;
  static constexpr Duration kMaxFurtherReplyWait = 10ms;

  Duration::rep lines_of_last() const { return std::max<Duration::rep>(last_.lines, 1); }

  double surplus_after(Duration time) const {
    if (limit_ == Duration::zero()) return 0;
    return std::max(surplus_lines_ - kBusyLinesPerLimit * in_seconds(time) / in_seconds(limit_),
                    0.0);
  }

  bool is_busy(Instant now) const {
    return now >= taken_ && surplus_after(now - taken_) >= kBusySurplus;
  }

  Duration limit_{};
  Instant taken_{};
  Batch last_;
  Duration gap_{};            // between the last two batches
  double surplus_lines_ = 0;  // as of taken_
};

}  // namespace ringfeed

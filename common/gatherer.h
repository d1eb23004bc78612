// Decides when a thread should let its input gather, instead of waking for each piece.
//
// On a live feed nearly all the cost of an article is in wake-ups and packets: a send and a receive
// for each peer. Lines that are taken together share those. So while lines come in quick
// succession, the thread that sees one waits a little, and then takes it with all that have
// followed. A line that comes to a quiet feeder is taken at once. The key `gather-time` is the
// limit on a line's wait. Replies may wait longer, for the next batch.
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
    const Duration line_gap =
        gap_ / std::max<Duration::rep>(static_cast<Duration::rep>(batch.lines), 1);
    usual_gap_ = gap_ > kLull * limit_ ? kLull * limit_
                                       : (3 * std::min(usual_gap_, kLull * limit_) + line_gap) / 4;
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
  bool expects_line_at_once() const { return 4 * usual_gap_ < limit_; }

  // How long to leave the replies to what is being sent `now`. It is usually enough for the next
  // batch to come, so that the two share one wake-up and one packet for each peer.
  Duration wait_for_replies(Instant now) const {
    if (!is_busy(now) || now >= taken_ + kMaxUsualGap * limit_) return {};
    return std::min(kMaxUsualGap * limit_, limit_ + kMaxFurtherReplyWait);
  }

 private:
  // These two are in multiples of the limit.
  static constexpr int kMaxUsualGap = 3;  // lines that are further apart would seldom share a batch
  static constexpr int kLull = 8;         // one gap of this length ends the gathering
  static constexpr Duration kMaxFurtherReplyWait = 10ms;

  bool is_busy(Instant now) const {
    return usual_gap_ < kMaxUsualGap * limit_ && now >= taken_ && now - taken_ <= kLull * limit_;
  }

  Duration limit_{};
  Instant taken_{};
  Batch last_;
  Duration gap_{};           // between the last two batches
  Duration usual_gap_ = 1h;  // between lines; a moving average
};

}  // namespace ringfeed

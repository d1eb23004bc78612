// Times one offer in each round trip of a connection, and collects what Window needs to know about
// that round. A round lasts from the timed offer to its answer, and the next offer starts another.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "feeder/nntp/session.h"
#include "feeder/peer/policy/window.h"

namespace ringfeed::peer {

class RoundTimer {
 public:
  void record_offer(nntp::Tag tag, Instant now) {
    if (timed_) return;
    timed_ = tag;
    started_ = now;
    round_.answers = 0;
  }

  // For a batch, whose offers leave only when it is ended.
  void restart(Instant now) { started_ = now; }

  void record_answer() { ++round_.answers; }
  void record_window_full() { round_.was_full = true; }

  // Call it after each attempt to send. `is_waiting` says that wanted articles are still unsent.
  void record_waiting_for_link(bool is_waiting, Instant now) {
    if (waiting_since_ < now) round_.blocked = std::max(round_.blocked, now - waiting_since_);
    waiting_since_ = is_waiting ? std::min(waiting_since_, now) : kNever;
  }

  bool is_timing(nntp::Tag tag) const { return timed_ == tag; }

  // For when the timed offer is answered. `busy_time` is as in TurnLimits; it can delay both the
  // offer and our reading of the answer.
  Window::Round finish(Instant now, Duration busy_time, ByteSize typical_article) {
    timed_.reset();
    round_.took = now - started_;
    round_.ours = 2 * busy_time;
    round_.typical_article = typical_article;
    return std::exchange(round_, {});
  }

 private:
  Window::Round round_;
  std::optional<nntp::Tag> timed_;
  Instant started_{};
  Instant waiting_since_ = kNever;
};

}  // namespace ringfeed::peer

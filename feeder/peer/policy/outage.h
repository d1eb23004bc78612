// Notices that a peer has stopped taking articles while it stays connected, as a paused innd does,
// and that it has started again. A second Outage does the same for the spool.
//
// Each deferred article is retried later and later, so after a long pause the backlog would wait
// for minutes beside a peer that is well again. During an outage, one article at a time is
// therefore retried within seconds. When the peer takes any article, all the others fall due.
//
// An outage begins when an article is put off at its first try, or before the peer has taken any.
// A few articles that the peer defers for ever thus do not start one again and again.
#pragma once

#include <algorithm>

#include "common/clock.h"

namespace ringfeed::peer {

class Outage {
 public:
  // An article is being put off for `delay`. Returns the delay to use, which may be shorter.
  Duration record_setback(bool is_first_try, Duration delay, Instant now) {
    if (is_first_try || !has_progressed_) began_ = std::min(began_, now);
    last_setback_ = now;
    if (began_ == kNever || now < next_trial_) return delay;
    delay = std::min(delay, std::clamp((now - began_) / 60, kMinTrialPeriod, kMaxTrialPeriod));
    next_trial_ = now + delay;
    return delay;
  }

  // The peer has given an article its outcome. Returns whether that ends an outage.
  bool record_progress() {
    has_progressed_ = true;
    if (began_ == kNever) return false;
    const bool has_lasted = last_setback_ >= began_ + kMinTrialPeriod;
    began_ = kNever;
    record_all_due();
    return has_lasted;
  }

  // The article that was to be tried soon has been brought forward with the rest.
  void record_all_due() { next_trial_ = {}; }

 private:
  static constexpr Duration kMinTrialPeriod = 3s;
  static constexpr Duration kMaxTrialPeriod = 60s;

  bool has_progressed_ = false;
  Instant began_ = kNever;
  Instant last_setback_{};
  Instant next_trial_{};
};

}  // namespace ringfeed::peer

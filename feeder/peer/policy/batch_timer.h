// When a connection in batch mode sends the articles that it has collected.
#pragma once

#include <algorithm>

#include "common/clock.h"
#include "feeder/config/settings.h"

namespace ringfeed::peer {

class BatchTimer {
 public:
  explicit BatchTimer(Instant now) : last_answer_(now) {}

  void start_batch(Instant now) { started_ = now; }
  void record_answer(Instant now) { last_answer_ = now; }

  // `is_complete` says that no more articles will join the batch.
  Instant due(config::Transport transport, bool is_complete, Instant now) const {
    const Instant due = is_complete ? now : started_ + kWaitForMore;
    if (transport != config::Transport::xbatch) return due;
    return std::max(due, last_answer_ + kXbatchSpacing);
  }

 private:
  static constexpr Duration kWaitForMore = 1s;
  // innd names a batch's file after the current second and the connection's descriptor. A second
  // batch within the same second would overwrite the first.
  static constexpr Duration kXbatchSpacing = 1100ms;

  Instant started_{};
  Instant last_answer_;
};

}  // namespace ringfeed::peer

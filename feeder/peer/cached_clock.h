// The time as of the event that a sender thread is handling.
//
// Reading the system's clock for each offer would be costly. So it is read once for each event,
// and all peers of the thread share the value. The source is passed in, which lets tests and the
// simulation supply their own time.
#pragma once

#include <functional>
#include <utility>

#include "common/clock.h"

namespace ringfeed::peer {

class CachedClock {
 public:
  explicit CachedClock(std::function<Instant()> source) : source_(std::move(source)) {}

  Instant now() const { return now_; }
  // Whoever is called by the event loop calls this first.
  void refresh() { now_ = source_(); }

 private:
  std::function<Instant()> source_;
  Instant now_ = source_();
};

}  // namespace ringfeed::peer

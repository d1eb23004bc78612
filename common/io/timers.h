#pragma once

#include <cstdint>
#include <map>
#include <utility>

#include "common/io/event_loop.h"

namespace ringfeed::io {

// Calls waiting for their time. Those with the same time run in the order added.
class Timers {
 public:
  std::unique_ptr<Registration> add(Instant time, std::function<void()> call);
  Instant next() const { return calls_.empty() ? kNever : calls_.begin()->first.first; }

  // Calls added meanwhile wait for the next run, so one that renews itself starves nothing.
  void run_due(Instant now);

 private:
  using TimerKey = std::pair<Instant, std::uint64_t>;
  class TimerHandle;

  std::map<TimerKey, std::function<void()>> calls_;
  std::uint64_t added_ = 0;
};

}  // namespace ringfeed::io

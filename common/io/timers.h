// An event loop's timers: calls that wait for their time. Those with the same time run in the order
// in which they were added.
//
// Only the loop's thread may use it, and it must outlive its registrations.
#pragma once

#include <compare>
#include <cstdint>
#include <map>

#include "common/io/event_loop.h"

namespace ringfeed::io {

class Timers {
 public:
  std::unique_ptr<Registration> add(Instant time, std::function<void()> call);
  Instant next() const { return calls_.empty() ? kNever : calls_.begin()->first.time; }

  // Runs the calls whose time has come. Any that they add wait for the next run, so a timer that
  // renews itself cannot starve the loop.
  void run_due(Instant now);

 private:
  struct TimerKey {
    Instant time;
    std::uint64_t number;  // how many were added before it
    auto operator<=>(const TimerKey&) const = default;
  };
  class TimerHandle;

  std::map<TimerKey, std::function<void()>> calls_;
  std::uint64_t added_ = 0;
};

}  // namespace ringfeed::io

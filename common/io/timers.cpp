#include "common/io/timers.h"

namespace ringfeed::io {

class Timers::TimerHandle final : public Registration {
 public:
  TimerHandle(Timers& timers, TimerKey key) : timers_(timers), key_(key) {}
  // The call is destroyed only once it is out of the map, as it may own other timers.
  ~TimerHandle() override { timers_.calls_.extract(key_); }

 private:
  Timers& timers_;
  TimerKey key_;
};

std::unique_ptr<Registration> Timers::add(Instant time, std::function<void()> call) {
  const TimerKey key{time, added_++};
  calls_.emplace(key, std::move(call));
  return std::make_unique<TimerHandle>(*this, key);
}

void Timers::run_due(Instant now) {
  const std::uint64_t first_new = added_;
  for (auto due = calls_.begin(); due != calls_.end() && due->first.time <= now;) {
    const TimerKey key = due->first;
    if (key.number < first_new) calls_.extract(due).mapped()();
    due = calls_.upper_bound(key);  // the call may have added or cancelled any timer
  }
}

}  // namespace ringfeed::io

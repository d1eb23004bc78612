// Time, chance and the record of what really happened, for one seed.
#pragma once

#include <fmt/format.h>

#include <functional>
#include <map>
#include <random>
#include <stdexcept>
#include <string>

#include "common/background.h"
#include "common/clock.h"

namespace ringfeed::sim {

struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class... Args>
void require(bool holds, fmt::format_string<Args...> format, Args&&... args) {
  if (!holds) throw Violation(fmt::format(format, std::forward<Args>(args)...));
}

// Background work happens at a random later time, and its result arrives later still.
class World final : public Background {
 public:
  explicit World(std::uint64_t seed) : random_(seed) {}

  Instant now() const { return now_; }
  std::uint64_t below(std::uint64_t limit) { return random_() % limit; }
  bool one_in(std::uint64_t odds) { return odds > 0 && below(odds) == 0; }
  Duration up_to(Duration longest) { return Duration(below(longest.count() + 1)); }

  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }

  // Faults stop for good when the world is calm.
  bool is_calm = false;
  bool injects_fault(std::uint64_t odds) { return !is_calm && one_in(odds); }

  void at(Instant time, std::function<void()> event) {
    events_.emplace(std::max(time, now_), std::move(event));
  }

  void run(std::function<void()> job, std::function<void()> then) override {
    const std::uint64_t number = ++jobs_started_;
    jobs_[number] = {std::move(job), std::move(then)};
    const Instant done = now_ + up_to(injects_fault(50) ? 2s : 2ms);
    at(done, [this, number] {
      if (jobs_.contains(number)) jobs_[number].first();
    });
    at(done + up_to(injects_fault(50) ? 500ms : 1ms), [this, number] {
      if (const auto finished = jobs_.extract(number)) finished.mapped().second();
    });
  }

  // Background work dies with the process.
  void record_crash() { jobs_.clear(); }

  // Moves on to the next event and runs it, unless `deadline` comes first.
  void advance(Instant deadline) {
    if (events_.empty() || deadline < events_.begin()->first) {
      now_ = std::max(now_, deadline);
      return;
    }
    auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
  }

 private:
  std::mt19937_64 random_;
  Instant now_{Seconds(1'800'000'000)};
  std::multimap<Instant, std::function<void()>> events_;
  std::map<std::uint64_t, std::pair<std::function<void()>, std::function<void()>>> jobs_;
  std::uint64_t jobs_started_ = 0;
};

}  // namespace ringfeed::sim

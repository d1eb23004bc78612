// Time and chance, for one seed.
#pragma once

#include <fmt/format.h>

#include <functional>
#include <map>
#include <random>
#include <stdexcept>
#include <string>

#include "common/clock.h"
#include "common/result.h"

namespace ringfeed::sim {

struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class... Args>
void require(bool holds, fmt::format_string<Args...> format, Args&&... args) {
  if (!holds) throw Violation(fmt::format(format, std::forward<Args>(args)...));
}

class World {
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

  // Moves on to the next event and runs it, unless `deadline` comes first. `prepare` is called
  // just before the event.
  void advance(Instant deadline, const std::function<void()>& prepare) {
    if (events_.empty() || deadline < events_.begin()->first) {
      now_ = std::max(now_, deadline);
      return;
    }
    auto event = events_.extract(events_.begin());
    now_ = event.key();
    prepare();
    event.mapped()();
  }

 private:
  std::mt19937_64 random_;
  // This lies after the times that the real file system gives to new files.
  Instant now_{Seconds(4'000'000'000)};
  std::multimap<Instant, std::function<void()>> events_;
};

template <class T>
T must(Result<T> result) {
  require(static_cast<bool>(result), "{}", result ? "" : result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

}  // namespace ringfeed::sim

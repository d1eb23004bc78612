// Somewhere to do work that may block, so that an event loop never does. io::ThreadPool is the real
// one, and tests pass their own.
//
// A Background belongs to one event loop, and only that loop's thread may call it.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

namespace ringfeed {

class Background {
 public:
  virtual ~Background() = default;

  // Runs `job` elsewhere, and afterwards `then` on the caller's thread, never from within this
  // call. At shutdown either may be left unrun, or `job` left running, so it must own what it uses.
  virtual void run(std::function<void()> job, std::function<void()> then) = 0;

  // As run(), for a job that returns a value. `then` is given that value.
  template <class Job, class Then>
  void compute(Job job, Then then) {
    const auto value = std::make_shared<std::optional<decltype(job())>>();
    run([value, job = std::move(job)] { value->emplace(job()); },
        [value, then = std::move(then)] { then(std::move(**value)); });
  }
};

}  // namespace ringfeed

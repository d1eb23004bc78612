// Background work that several links may need at once, such as the look-up of one name.
//
// A job has a key. Whoever asks for a key while its job is running gets that job's result, and
// starts no other. So a job that is stuck on a disk or a name server takes up only one thread,
// however often links are opened and closed meanwhile.
//
// Only the thread that the Background belongs to may use this, and every callback runs there. The
// Background must run no callback once the SharedJobs has gone.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/background.h"

namespace ringfeed::net {

// A callback that its owner can withdraw. The owner keeps the OwnedWaiter and hands out a Waiter,
// which is not called once the OwnedWaiter has gone.
template <class Value>
using Waiter = std::weak_ptr<std::function<void(const Value&)>>;

template <class Value>
using OwnedWaiter = std::shared_ptr<std::function<void(const Value&)>>;

template <class Value>
OwnedWaiter<Value> make_waiter(std::function<void(const Value&)> call) {
  return std::make_shared<decltype(call)>(std::move(call));
}

template <class Value>
void call_waiter(const Waiter<Value>& waiter, const Value& value) {
  if (const auto call = waiter.lock()) (*call)(value);
}

template <class Value>
class SharedJobs {
 public:
  explicit SharedJobs(Background& background) : background_(background) {}

  // `on_done` runs first when the job has finished, and may change the value before the waiters get
  // it. Both `job` and `on_done` are discarded if a job for `key` is already running.
  void run(const std::string& key, std::function<Value()> job, std::function<void(Value&)> on_done,
           Waiter<Value> waiter) {
    const auto [entry, is_new] = waiting_.try_emplace(key);
    std::erase_if(entry->second, [](const Waiter<Value>& other) { return other.expired(); });
    entry->second.push_back(std::move(waiter));
    if (!is_new) return;

    background_.compute(std::move(job), [this, key, on_done = std::move(on_done)](Value value) {
      on_done(value);
      const auto finished = waiting_.extract(key);
      for (const auto& each : finished.mapped()) call_waiter(each, value);
    });
  }

 private:
  Background& background_;
  std::map<std::string, std::vector<Waiter<Value>>> waiting_;
};

}  // namespace ringfeed::net

#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/background.h"

namespace ringfeed::net {

// A callback that is dropped, uncalled, if its owner lets go of it first.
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

// Background work done once for all who ask while it runs, so that a stuck job takes one thread.
template <class Value>
class SharedJobs {
 public:
  explicit SharedJobs(Background& background) : background_(background) {}

  // `on_done` runs on the caller's thread, and may change the value before the waiters get it.
  void run(const std::string& key, std::function<Value()> job, std::function<void(Value&)> on_done,
           Waiter<Value> waiter) {
    const auto [entry, is_new] = waiting_.try_emplace(key);
    std::erase_if(entry->second, [](const Waiter<Value>& other) { return other.expired(); });
    entry->second.push_back(std::move(waiter));
    if (!is_new) return;

    const auto value = std::make_shared<std::optional<Value>>();
    background_.run([value, job = std::move(job)] { *value = job(); },
                    [this, key, value, on_done = std::move(on_done)] {
                      on_done(**value);
                      const auto finished = waiting_.extract(key);
                      for (const auto& each : finished.mapped()) call_waiter(each, **value);
                    });
  }

 private:
  Background& background_;
  std::map<std::string, std::vector<Waiter<Value>>> waiting_;
};

}  // namespace ringfeed::net

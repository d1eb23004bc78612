#include "common/io/loop_mailbox.h"

#include <sys/eventfd.h>

namespace ringfeed::io {

void LoopMailbox::post(std::function<void()> call) {
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return;
    waiting_.push_back(std::move(call));
    if (!asleep_) return;
    asleep_ = false;
  }
  ::eventfd_write(wake_fd(), 1);
}

void LoopMailbox::clear_wake_fd() {
  eventfd_t count = 0;
  ::eventfd_read(wake_fd(), &count);
}

bool LoopMailbox::prepare_to_sleep() {
  const std::lock_guard lock(mutex_);
  asleep_ = waiting_.empty();
  return asleep_;
}

void LoopMailbox::record_awake() {
  const std::lock_guard lock(mutex_);
  asleep_ = false;
}

bool LoopMailbox::collect() {
  const std::lock_guard lock(mutex_);
  collected_.swap(waiting_);
  return !collected_.empty();
}

void LoopMailbox::run_collected() {
  for (auto& call : collected_) std::exchange(call, nullptr)();
  collected_.clear();
}

void LoopMailbox::close() {
  Calls discarded;  // destroyed after the lock is released, since what a call owns may post
  const std::lock_guard lock(mutex_);
  closed_ = true;
  discarded.swap(waiting_);
}

}  // namespace ringfeed::io

// A Mailbox, together with the event loop's side of it. Any thread may post(). The other methods
// are for the loop's thread.
//
// A loop that is waiting in the kernel is woken through an eventfd, which it watches. Writing to
// that costs a system call, and is needless while the loop is busy. So the loop says when it is
// about to wait, and only the first post after that writes to the eventfd.
#pragma once

#include <mutex>
#include <vector>

#include "common/io/event_loop.h"

namespace ringfeed::io {

class LoopMailbox final : public Mailbox {
 public:
  explicit LoopMailbox(Fd event_fd) : wake_fd_(std::move(event_fd)) {}

  void post(std::function<void()> call) override;

  // The eventfd. A post that finds the loop asleep makes it readable, until clear_wake_fd().
  int wake_fd() const { return wake_fd_.get(); }
  void clear_wake_fd();

  // Returns false if calls are waiting, in which case the loop must not wait. Otherwise the loop
  // counts as asleep until record_awake().
  bool prepare_to_sleep();

  void record_awake();

  // Takes the calls that are waiting, for run_collected(). Later ones wait for the next pass.
  // Returns whether there are any.
  bool collect();
  void run_collected();

  // Discards waiting calls, and all later ones.
  void close();

 private:
  using Calls = std::vector<std::function<void()>>;

  const Fd wake_fd_;
  Calls collected_;

  std::mutex mutex_;  // guards what follows
  Calls waiting_;
  bool asleep_ = false;
  bool closed_ = false;
};

}  // namespace ringfeed::io

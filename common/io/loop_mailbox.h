#pragma once

#include <mutex>
#include <vector>

#include "common/io/event_loop.h"

namespace ringfeed::io {

// A Mailbox with the loop's side of it. Only a post that finds the loop asleep costs a system call.
class LoopMailbox final : public Mailbox {
 public:
  explicit LoopMailbox(Fd event_fd) : wake_fd_(std::move(event_fd)) {}

  void post(std::function<void()> call) override;

  // Readable from a post that found the loop asleep until clear_wake_fd().
  int wake_fd() const { return wake_fd_.get(); }
  void clear_wake_fd();

  // False if calls are waiting. Otherwise the loop counts as asleep until collect().
  bool prepare_to_sleep();
  void collect();
  void run_collected();

  // Discards waiting calls, and all later ones.
  void close();

 private:
  using Calls = std::vector<std::function<void()>>;

  const Fd wake_fd_;
  Calls collected_;

  std::mutex mutex_;
  Calls waiting_;
  bool asleep_ = false;
  bool closed_ = false;
};

}  // namespace ringfeed::io

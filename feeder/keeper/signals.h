// The signals that innfeed answers to. They stay blocked in every thread, and the main thread of
// the keeper or the worker reads them from a descriptor like any other input.
#pragma once

#include <csignal>
#include <optional>

#include "common/clock.h"
#include "common/fd.h"

namespace ringfeed::keeper {

// This is the first thing that the program does, since a signal can come as soon as it exists.
void block_signals();

struct Signal {
  int number = 0;
  bool is_from_process = false;  // and not from the kernel
};

class Signals {
 public:
  static Result<Signals> open();

  int fd() const { return fd_.get(); }
  // Returns the next signal that is pending, if any.
  std::optional<Signal> take();

 private:
  explicit Signals(Fd fd) : fd_(std::move(fd)) {}
  Fd fd_;
};

// Returns false after `time`. If a signal to stop comes first, it takes that and returns true.
bool sleep_unless_stopped(Duration time);

// SIGINT asks innfeed for its status, but from a keyboard it means stop.
bool interrupt_means_stop();

}  // namespace ringfeed::keeper

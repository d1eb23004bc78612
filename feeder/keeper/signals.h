// The signals that innfeed answers to. They stay blocked in every thread, and the main thread reads
// them from a descriptor like any other input.
#pragma once

#include <csignal>
#include <optional>

#include "common/clock.h"
#include "common/fd.h"

namespace ringfeed::keeper {

// main() calls this first, since a SIGHUP can come as soon as the process exists.
void block_signals();

class Signals {
 public:
  static Result<Signals> open();

  int fd() const { return fd_.get(); }
  // Returns the next signal that is pending, if any.
  std::optional<int> take();

 private:
  explicit Signals(Fd fd) : fd_(std::move(fd)) {}
  Fd fd_;
};

// Sleeps. Returns true, at once, if the process is asked to stop.
bool sleep_unless_stopped(Duration time);

// SIGINT asks innfeed for its status, but from a keyboard it means stop.
bool interrupt_means_stop();

}  // namespace ringfeed::keeper

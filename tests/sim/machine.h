// The machine that the feeder runs on: its clocks, which step and start again, and its disk.
#pragma once

#include <sys/resource.h>

#include <csignal>

#include "feeder/queue/clock.h"
#include "feeder/queue/queue.h"
#include "tests/sim/world.h"

namespace ringfeed::sim {

class Machine {
 public:
  explicit Machine(World& world) : world_(world), booted_(world.now()) {
    std::signal(SIGXFSZ, SIG_IGN);
    step_wall_clock();
  }

  queue::MachineTime time() const {
    return {std::to_string(boots_), world_.now() - booted_, world_.now() + wall_error_};
  }
  void step_wall_clock() { wall_error_ = world_.one_of<Duration>({0h, -48h, 48h, -1h, 1min}); }
  void reboot() {
    ++boots_;
    booted_ = world_.now();
  }

  void fill_disk(Duration time) {
    full_until_ = world_.now() + time;
    is_read_only_ = world_.one_in(3);
  }

  // On a full disk the queue's file cannot grow, and on some nothing can be written at all. Returns
  // whether everything was committed.
  bool commit(queue::Queue& queue) {
    const bool is_full = !world_.is_calm && world_.now() < full_until_;
    rlimit usual{};
    ::getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit full{is_read_only_ ? 0 : queue.file_size().bytes, usual.rlim_max};
    if (is_full) ::setrlimit(RLIMIT_FSIZE, &full);
    const Result<> result = queue.commit();
    ::setrlimit(RLIMIT_FSIZE, &usual);
    require(is_full || static_cast<bool>(result), "{}", result ? "" : result.error().message);
    return static_cast<bool>(result);
  }

 private:
  World& world_;
  unsigned boots_ = 0;
  Instant booted_;
  Duration wall_error_{};
  Instant full_until_{};
  bool is_read_only_ = false;
};

}  // namespace ringfeed::sim

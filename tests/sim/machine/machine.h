// The machine that the feeder runs on: its clocks, its threads, its disk and its faults.
//
// The feeder's code, LMDB's included, calls libc as ever. system_calls.cpp takes the place of those
// functions in this program, and comes here before each call that a simulated thread makes. The
// thread may then be held up or killed, or the call may fail. Otherwise the real kernel serves it.
#pragma once

#include "tests/sim/machine/disk.h"
#include "tests/sim/machine/threads.h"

namespace ringfeed::sim {

class Machine {
 public:
  Machine(World& world, const std::string& backlog_directory);
  Machine(const Machine&) = delete;
  ~Machine() { only_ = nullptr; }

  // The machine, or null if there is none.
  static Machine* get() { return only_; }
  // The same, but null unless a simulated thread is the caller.
  static Machine* of_caller() {
    return only_ != nullptr && only_->threads.in_thread() && !only_->is_inside_ ? only_ : nullptr;
  }

  Duration uptime() const { return world.now() - booted_; }
  Instant wall_time() const { return world.now() + wall_error_; }
  void step_wall_clock() { wall_error_ = world.one_of<Duration>({0h, -48h, 48h, -1h, 1min}); }
  // Call it once every process has ended.
  void cut_power();

  // Has `act` called just before one of the next few system calls.
  void at_some_call(std::function<void()> act);

  // Comes before each call. Returns false, with errno set, if the call is not to be made. `error`
  // is how it can fail, or 0 if it cannot.
  bool allows_call(const char* name, int error);
  // Sets errno, and returns false.
  bool fail_call(const char* name, int error);
  int sync(int fd);

  // Runs the simulation's own code, whose system calls go straight to the kernel.
  template <class Act>
  auto inside(const Act& act) {
    const bool was_inside = std::exchange(is_inside_, true);
    const std::shared_ptr<void> restore(nullptr, [&](void*) { is_inside_ = was_inside; });
    return act();
  }

  // For the replay of one seed.
  void trace(std::string_view text) const;

  World& world;
  Threads threads{world};
  Disk disk;
  std::function<void()> on_failed_call;
  std::function<void(std::string_view)> on_log;  // of a live process's warnings and errors
  static inline bool is_tracing = false;

 private:
  static inline Machine* only_ = nullptr;

  // A sync of the journal makes up to five calls, and must end within half a second.
  Duration max_sync_time_ = world.one_of<Duration>({1ms, 10ms, 80ms});
  std::uint64_t pause_odds_ = world.one_of({0, 100, 10});
  std::uint64_t failure_odds_ = world.one_of({0, 0, 0, 3000, 100});
  std::uint64_t sync_failure_odds_ = world.one_of({0, 0, 40, 8});

  Instant booted_ = world.now() - 1min;
  Duration wall_error_{};
  std::multimap<std::uint64_t, std::function<void()>> at_call_;
  std::uint64_t calls_ = 0;
  std::uint64_t calls_without_time_ = 0;
  Instant last_call_{};
  bool is_inside_ = false;
};

}  // namespace ringfeed::sim

#include "tests/sim/machine/machine.h"

#include <cstdio>

namespace ringfeed::sim {
namespace {

constexpr std::uint64_t kMaxCallsInAnInstant = 1'000'000;

// The log is never opened, so the feeder prints its warnings and errors to standard error.
ssize_t take_log_line(void* /*cookie*/, const char* bytes, std::size_t size) {
  const std::string_view text(bytes, size);
  Machine* machine = Machine::get();
  if (machine == nullptr || text.find("panic") != std::string_view::npos) {
    fmt::print("{}", text);
    std::fflush(stdout);
  } else if (!machine->threads.in_dead_process()) {
    machine->trace(text.substr(0, text.find('\n')));
    machine->on_log(text);
  }
  return static_cast<ssize_t>(size);
}

}  // namespace

Machine::Machine(World& its_world, const std::string& backlog_directory)
    : world(its_world), disk(its_world, backlog_directory) {
  RINGFEED_ASSERT(only_ == nullptr);
  only_ = this;
  static std::FILE* const log = ::fopencookie(nullptr, "w", {.write = take_log_line});
  std::setvbuf(log, nullptr, _IOLBF, 0);
  stderr = log;
}

void Machine::cut_power() {
  disk.cut_power();
  booted_ = world.now();
}

void Machine::at_some_call(std::function<void()> act) {
  at_call_.emplace(calls_ + 1 + world.below(world.one_of({10, 200})), std::move(act));
}

bool Machine::allows_call(const char* name, int error) {
  if (!threads.in_dead_process()) {
    if (world.injects_fault(pause_odds_)) threads.sleep(world.up_to(1ms));
    ++calls_;
    calls_without_time_ = world.now() == last_call_ ? calls_without_time_ + 1 : 0;
    last_call_ = world.now();
    RINGFEED_ASSERT(calls_without_time_ < kMaxCallsInAnInstant);
  }
  while (!threads.in_dead_process() && !at_call_.empty() && at_call_.begin()->first <= calls_) {
    trace(fmt::format("is about to call {}", name));
    inside(at_call_.extract(at_call_.begin()).mapped());
    // Another process that has been killed must end before this one goes on.
    threads.sleep(0s);
  }
  if (threads.in_dead_process()) {
    errno = EIO;
    return false;
  }
  return error == 0 || !world.injects_fault(failure_odds_) || fail_call(name, error);
}

bool Machine::fail_call(const char* name, int error) {
  trace(fmt::format("has {} fail with error {}", name, error));
  on_failed_call();
  errno = error;
  return false;
}

int Machine::sync(int fd) {
  if (!allows_call("sync", 0)) return -1;
  Disk::Sync sync = inside([&] { return disk.begin_sync(fd); });
  threads.sleep(world.up_to(max_sync_time_));
  // The disk finishes a sync even for a process that has been killed, but nobody may count on it.
  if (threads.in_dead_process()) return allows_call("sync", 0) ? 0 : -1;
  const bool has_worked = !world.injects_fault(sync_failure_odds_);
  disk.end_sync(std::move(sync), has_worked);
  return has_worked || fail_call("sync", EIO) ? 0 : -1;
}

void Machine::trace(std::string_view text) const {
  if (!is_tracing) return;
  const auto process = threads.current();
  fmt::print("{:.6f} {}{}\n", in_seconds(world.now().time_since_epoch() % 100'000s),
             process ? process->name + " " : "", text);
}

}  // namespace ringfeed::sim

#include "bench/load/meter.h"

#include <dirent.h>
#include <fmt/format.h>

#include <memory>
#include <vector>

#include "bench/sink/process.h"
#include "common/fd.h"
#include "common/text.h"
#include "common/thread.h"

namespace ringfeed::load {
namespace {

constexpr Duration kSamplePeriod = 50ms;

std::vector<pid_t> members_of(const std::set<pid_t>& groups) {
  std::vector<pid_t> members;
  const std::unique_ptr<DIR, int (*)(DIR*)> processes(::opendir("/proc"), ::closedir);
  while (const dirent* entry = processes ? ::readdir(processes.get()) : nullptr) {
    const auto pid = parse_integer<pid_t>(entry->d_name);
    if (pid && groups.contains(::getpgid(*pid))) members.push_back(*pid);
  }
  return members;
}

// The size after `label` in the text of /proc/PID/status, or 0 if there is none.
std::uint64_t bytes_in(std::string_view status, std::string_view label) {
  const std::size_t found = status.find(label);
  if (found == std::string_view::npos) return 0;
  status.remove_prefix(found + label.size());
  return parse_integer<std::uint64_t>(take_word(status)).value_or(0) * kKiB;
}

}  // namespace

Meter::Meter(std::set<pid_t> groups) : groups_(std::move(groups)) {
  thread_ = start_thread("meter", [this] {
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, kSamplePeriod, [this] { return stopping_; })) sample();
  });
}

Meter::~Meter() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

ProcessUsage Meter::read() {
  const std::lock_guard lock(mutex_);
  sample();
  return usage_;
}

void Meter::sample() {
  ByteSize heap;
  ByteSize resident;
  for (const pid_t pid : members_of(groups_)) {
    if (clockid_t clock{}; ::clock_getcpuclockid(pid, &clock) == 0) {
      if (const auto cpu = sink::read_cpu_clock(clock)) {
        usage_.cpu += *cpu - std::exchange(cpu_[pid], *cpu);
      }
    }
    if (const auto status = read_file(fmt::format("/proc/{}/status", pid), {kMiB})) {
      heap.bytes += bytes_in(*status, "\nRssAnon:");
      resident.bytes += bytes_in(*status, "\nVmRSS:");
    }
  }
  usage_.peak_heap = std::max(usage_.peak_heap, heap);
  usage_.peak_resident = std::max(usage_.peak_resident, resident);
}

}  // namespace ringfeed::load

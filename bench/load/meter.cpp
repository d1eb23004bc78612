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

// The number after `label` in the text of a file in /proc, or 0 if there is none.
std::uint64_t number_in(std::string_view text, std::string_view label) {
  const std::size_t found = text.find(label);
  if (found == std::string_view::npos) return 0;
  text.remove_prefix(found + label.size());
  return parse_integer<std::uint64_t>(take_word(text)).value_or(0);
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
      heap.bytes += number_in(*status, "\nRssAnon:") * kKiB;
      resident.bytes += number_in(*status, "\nVmRSS:") * kKiB;
    }
    if (const auto io = read_file(fmt::format("/proc/{}/io", pid), {kMiB})) {
      const std::uint64_t written = number_in(*io, "\nwrite_bytes:");
      usage_.disk_writes.bytes += written - std::exchange(disk_writes_[pid], written);
    }
  }
  usage_.peak_heap = std::max(usage_.peak_heap, heap);
  usage_.peak_resident = std::max(usage_.peak_resident, resident);
}

}  // namespace ringfeed::load

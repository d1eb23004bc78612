// Measures the CPU time, memory and disk writes of every process in some process groups. A feeder
// may be several processes that come and go, so a thread of the meter's own finds them in /proc and
// samples them every 50 ms. A process that ends keeps the CPU time of its last sample, and a peak
// of memory between two samples is missed. Any thread may call read().
#pragma once

#include <sys/types.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "common/clock.h"
#include "common/size.h"

namespace ringfeed::load {

// Each figure is summed over all the processes.
struct ProcessUsage {
  Duration cpu{};          // user and system
  ByteSize disk_writes;    // write_bytes, which counts a page each time that it becomes dirty
  ByteSize peak_heap;      // RssAnon
  ByteSize peak_resident;  // VmRSS, which counts mapped files too
};

class Meter {
 public:
  explicit Meter(std::set<pid_t> groups);
  Meter(const Meter&) = delete;
  ~Meter();

  // Takes a sample now, and returns the usage since the processes started.
  ProcessUsage read();

 private:
  void sample();

  const std::set<pid_t> groups_;
  std::mutex mutex_;  // guards all below but the thread
  std::condition_variable wake_;
  bool stopping_ = false;
  std::map<pid_t, Duration> cpu_;               // each process's CPU time at its last sample
  std::map<pid_t, std::uint64_t> disk_writes_;  // likewise
  ProcessUsage usage_;
  std::thread thread_;
};

}  // namespace ringfeed::load

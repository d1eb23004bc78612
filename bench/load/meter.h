// The CPU time and memory of every process in some process groups, sampled on a thread of its own.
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

struct ProcessUsage {
  Duration cpu{};          // user and system
  ByteSize peak_heap;      // RssAnon
  ByteSize peak_resident;  // VmRSS, which counts mapped files too
};

class Meter {
 public:
  explicit Meter(std::set<pid_t> groups);
  Meter(const Meter&) = delete;
  ~Meter();

  // Takes a sample now.
  ProcessUsage read();

 private:
  void sample();

  const std::set<pid_t> groups_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::map<pid_t, Duration> cpu_;  // keeps the last reading of processes that have ended
  ProcessUsage usage_;
  std::thread thread_;
};

}  // namespace ringfeed::load

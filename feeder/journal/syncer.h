#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "common/log.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::journal {

// A thread that puts a journal on the disk within half a second of a write, and otherwise sleeps.
class Syncer {
 public:
  explicit Syncer(const WriteEnd& write_end);
  ~Syncer();  // syncs what is left

  void written();

 private:
  void run();
  Result<> sync();

  const WriteEnd& write_end_;
  std::atomic<bool> dirty_{false};
  std::mutex mutex_;
  std::condition_variable changed_;
  bool stopping_ = false;
  bool folders_synced_ = false;
  log::Throttle log_throttle_;
  std::thread thread_;
};

}  // namespace ringfeed::journal

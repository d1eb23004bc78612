// A thread that syncs a journal within half a second of a write, and otherwise sleeps. It gathers
// the writes of that time into one sync, and keeps the copier from waiting for a sync.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "common/log.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::journal {

class Syncer {
 public:
  explicit Syncer(const WriteEnd& write_end);
  ~Syncer();  // syncs what is left

  // The copier calls this after each write.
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

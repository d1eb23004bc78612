// A thread that syncs a journal when it is asked to, so that the copier never waits for a sync. A
// sync that fails is logged, and tried again.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <thread>

#include "common/log.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::journal {

class Syncer {
 public:
  explicit Syncer(const WriteEnd& write_end);
  ~Syncer();  // syncs what is left

  // Has all that is in the journal now synced at once.
  void request();

 private:
  void run();
  Result<> sync();

  const WriteEnd& write_end_;
  std::mutex mutex_;  // guards the two flags
  std::condition_variable changed_;
  bool is_requested_ = false;
  bool stopping_ = false;

  std::optional<std::uint64_t> named_segment_;  // the latest whose name is on the disk
  log::Throttle log_throttle_;
  std::thread thread_;
};

}  // namespace ringfeed::journal

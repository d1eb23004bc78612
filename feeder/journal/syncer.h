// A thread that syncs a journal when it is asked to, so that the copier never waits for a sync.
// Only the Copier's thread calls it.
//
// When a sync fails, Linux marks the pages clean, so the next one succeeds without writing them. A
// failure therefore counts for the rest of the journal's life, and the worker then commits the
// lines that the keeper would have synced.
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

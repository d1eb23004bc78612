// Adds what the peers count to the files of daily_files.h, so that totals outlast the feeder.
//
// What is new is saved every five minutes and at the end, on a thread of its own. A crash loses the
// counts since the last save. What cannot be written is kept, and is tried again at the next save.
//
// A crash has the lines since the last commit read and counted again. So counts are saved only once
// the queue has on disk all that they count.
//
// Only the Reporter's thread may call it.
#pragma once

#include <functional>
#include <string>

#include "common/background_writer.h"
#include "feeder/report/daily_files.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class DailyTotals {
 public:
  // `commit_queue` is called on the writing thread, and must own what it uses.
  DailyTotals(std::string folder, Instant start, std::function<Result<>()> commit_queue);

  // Counts what is new since the last snapshot for the day of this one, and saves if that is due.
  void observe(const Snapshot& snapshot);

  // Saves, and waits a second at most until that is written.
  void flush();

 private:
  void save();

  TotalsByPeer observed_;
  TotalsByDay unsaved_;
  Instant last_save_;
  bool has_saved_ = false;
  BackgroundWriter<TotalsByDay> writer_;
};

}  // namespace ringfeed::report

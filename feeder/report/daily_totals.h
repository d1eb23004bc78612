// Adds what the peers count to the files of daily_files.h, so that totals outlast the feeder.
//
// What is new is saved every five minutes and at the end, on a thread of its own. A crash loses the
// counts since the last save. What cannot be written is kept, and is tried again at the next save.
//
// Only the Reporter's thread may call it.
#pragma once

#include <string>

#include "common/background_writer.h"
#include "feeder/report/daily_files.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class DailyTotals {
 public:
  DailyTotals(std::string folder, Instant start);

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

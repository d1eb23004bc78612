// Brings each lasting problem into INN's nightly mail, by one line in the log each day. innd
// restarts its feeder at any time, so what has been logged is kept as a note in the queue. Only the
// Reporter's thread uses it.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class ProblemLog {
 public:
  static constexpr const char* kNoteKey = "problems";
  using Write = std::function<void(const std::string& text)>;

  // `note` is what `save_note` was last given, by this run or an earlier one.
  ProblemLog(std::string_view note, Write save_note, Write log_line);

  // Gives each problem that has no `since` the time at which it was first seen.
  void add_times(std::vector<Problem>& problems, Instant now);
  // Logs those that are due. They must have their times.
  void report(const std::vector<Problem>& problems, Instant now);

 private:
  struct Record {
    Instant since{};  // the epoch if the problem has ended, or has a time of its own
    Instant logged{};
  };

  void save();

  std::map<std::string, Record> records_;
  Write save_note_;
  Write log_line_;
};

}  // namespace ringfeed::report

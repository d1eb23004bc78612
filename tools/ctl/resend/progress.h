// Shows on standard error how far a scan of the history has come. A terminal gets one line that is
// rewritten, and anything else a new line every few seconds. Only the main thread uses it.
#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>

#include "common/clock.h"
#include "tools/ctl/resend/history_scan.h"

namespace ringfeed::ctl {

class ScanProgress {
 public:
  // Rewriting a line would garble a list that goes to the same terminal.
  explicit ScanProgress(bool has_list)
      : rewrites_(::isatty(STDERR_FILENO) == 1 && !(has_list && ::isatty(STDOUT_FILENO) == 1)) {}
  ScanProgress(const ScanProgress&) = delete;
  ~ScanProgress() {
    if (rewrites_) std::fputs("\033[K", stderr);
  }

  void show(const spool::HistoryFile& history, const ScanCounts& counts) {
    const Instant now = clock_now();
    if (now - shown_ < (rewrites_ ? 250ms : 5000ms)) return;
    shown_ = now;
    const std::string line =
        fmt::format("{}% of the history read, {} found so far{}", history.percent_read(),
                    counts.picked, rewrites_ ? "\r" : "\n");
    std::fputs(line.c_str(), stderr);
  }

 private:
  bool rewrites_;
  Instant shown_ = clock_now();
};

}  // namespace ringfeed::ctl

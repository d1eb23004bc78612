// Tells operators and their tools how the feeds are going: the statistics in the log, the status
// file, and the web page with its metrics.
//
// Every five seconds it takes a Snapshot. The status file is rewritten if that shows any activity,
// and otherwise once a minute. Files and the web port are served on other threads, so a slow disk
// or client does not hold up the caller. Failures are logged, and never stop the feeder.
//
// Only the thread behind `mailbox` may use a Reporter, and `take_snapshot` is called only there.
#pragma once

#include <functional>
#include <memory>

#include "common/io/event_loop.h"
#include "feeder/config/settings.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class Reporter {
 public:
  // Logs `ME starting`. The first snapshot is taken in step(), not here.
  Reporter(std::shared_ptr<const config::Settings> settings,
           std::function<Snapshot()> take_snapshot, std::shared_ptr<io::Mailbox> mailbox);
  ~Reporter();

  void configure(std::shared_ptr<const config::Settings> settings);

  // Call it after every pass of the loop. Returns the time by which it must be called again.
  Instant step(Instant now);

  // A fresh snapshot with the rates added, which is what control::Commands::snapshot() should give.
  Snapshot snapshot();

  void write_status_now();  // for SIGINT

  // Logs the last statistics and `ME finishing`, frees the web port, and waits a second at most
  // for the last status file. Call it while the peers can still be asked, and before letting go
  // of the queue.
  void finish();

 private:
  class Impl;
  std::shared_ptr<Impl> impl_;
};

}  // namespace ringfeed::report

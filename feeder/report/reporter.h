// Tells operators and their tools how the feeds are going: the statistics and the problems in
// the log, the status file, the daily totals, and the web page with its metrics.
//
// It takes a Snapshot every five seconds, or every fifteen while little happens. The status file is
// rewritten if that shows a change that is worth the write, and with each round of statistics.
// Files and the web port are served on other threads, so a slow disk or client does not hold up the
// caller. Failures are logged, and never stop the feeder.
//
// Only the thread behind `mailbox` may use a Reporter, and `take_snapshot` is called only there.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "common/io/event_loop.h"
#include "common/log.h"
#include "feeder/config/settings.h"
#include "feeder/report/daily_totals.h"
#include "feeder/report/problem_log.h"
#include "feeder/report/rate_history.h"
#include "feeder/report/snapshot.h"
#include "feeder/report/statistics.h"
#include "feeder/report/status_file.h"
#include "feeder/report/views/metrics.h"
#include "feeder/report/web_server.h"

namespace ringfeed::report {

// What the status file would show, apart from the passing of time. The first two are hashes.
struct Activity {
  std::uint64_t states = 0;
  std::uint64_t counters = 0;

  std::uint64_t max_offered = 0;  // to any one peer

  bool operator==(const Activity&) const = default;
};

class Reporter {
 public:
  // Logs `ME starting`. The first snapshot is taken in step(), not here. `commit_queue` is for
  // DailyTotals, and must cover all that the snapshots so far have counted.
  Reporter(std::shared_ptr<const config::Settings> settings,
           std::function<Snapshot()> take_snapshot, std::function<Result<>()> commit_queue,
           ProblemLog problem_log, std::shared_ptr<io::Mailbox> mailbox);
  Reporter(const Reporter&) = delete;

  void configure(std::shared_ptr<const config::Settings> settings);

  // Call it after every pass of the loop. Returns the time by which it must be called again.
  Instant step(Instant now);

  // A fresh snapshot with the rates and the problems added, which is what
  // control::Commands::snapshot() should give. It logs the problems that are due.
  Snapshot snapshot();
  // No more problems are logged. That is for a feeder that is about to end, or whose successor may
  // have another configuration.
  void leave_problems_to_next_feeder() { logs_problems_ = false; }

  void write_status_now() { write_status(snapshot(), clock_now()); }  // for SIGINT

  // Brings the files of the daily totals up to date, and waits a second at most for that.
  void save_totals();

  // Logs the last statistics and `ME finishing`, frees the web port, and waits a second at most
  // for the last status file. Call it while the peers can still be asked, and before letting go
  // of the queue.
  void finish();

 private:
  bool is_status_due(const Activity& activity, Instant now) const;
  void write_status(const Snapshot& latest, Instant now);
  Instant checkpoint_due() const;
  Instant reset_due() const;
  Instant next_due() const;
  void start_web(const config::ListenAddress& address);

  // The web server's request for data may run after the Reporter has gone, and finds that out by a
  // weak_ptr to this.
  const std::shared_ptr<bool> alive_ = std::make_shared<bool>();

  std::function<Snapshot()> take_snapshot_;
  std::shared_ptr<io::Mailbox> main_mailbox_;
  std::shared_ptr<const config::Settings> settings_;

  Instant last_checkpoint_ = clock_now();
  Instant last_reset_ = last_checkpoint_;
  Instant sample_due_{};
  bool needs_status_ = true;
  Instant status_written_{};
  Activity activity_written_;
  Activity activity_seen_;  // in the last snapshot
  bool finished_ = false;
  bool logs_problems_ = true;

  Statistics statistics_{last_reset_, [](const std::string& line) { log::notice("{}", line); }};
  DailyTotals daily_totals_;
  ProblemLog problem_log_;
  RateHistory history_;
  ReasonLabels reason_labels_;
  StatusFile status_file_;
  std::optional<WebServer> web_;
};

}  // namespace ringfeed::report

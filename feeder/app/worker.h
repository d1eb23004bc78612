// The worker is the process that holds the queue and feeds the peers. This class makes its parts,
// joins them, and runs the main thread's loop. No article passes through it:
//
//   InputReader --lines--> Enqueuer --arrivals--> Queue, and PeerRegistry --> sender threads
#pragma once

#include <unistd.h>

#include <memory>
#include <optional>

#include "feeder/app/one_shot_run.h"
#include "feeder/app/open_queue.h"
#include "feeder/app/operator_commands.h"
#include "feeder/app/shutdown.h"
#include "feeder/config/options.h"
#include "feeder/input/enqueuer.h"
#include "feeder/keeper/keeper.h"
#include "feeder/keeper/pid_file.h"
#include "feeder/keeper/signals.h"
#include "feeder/keeper/standby.h"
#include "feeder/sharing/surveyor.h"

namespace ringfeed::app {

class Worker {
 public:
  // Feeds until it is time to stop, and returns the exit code. An error means that it could not
  // start. The caller holds the queue's lock. `standby` is null unless there is a keeper.
  static Result<int> run(const config::Options& options,
                         std::shared_ptr<const config::Settings> settings,
                         const keeper::Standby* standby);

 private:
  Worker(config::Options options, std::shared_ptr<const config::Settings> settings,
         const keeper::Standby* standby, OpenedQueue opened, std::unique_ptr<io::EventLoop> loop,
         keeper::Signals signals);

  Result<> start();
  void configure_keeper();
  void feed();
  bool poll_finished(Instant now);
  int stop();
  Result<> save();

  void handle_signal(int signal);
  Result<> reload();
  Result<> apply_new_settings();
  control::Response reload_and_review();

  void report_new_peers();
  std::string name_input() const;
  report::Snapshot take_snapshot();

  const config::Options options_;
  std::shared_ptr<const config::Settings> settings_;
  const keeper::Standby* standby_;
  const Instant started_ = clock_now();
  const bool has_channel_from_innd_ = keeper::is_from_innd(STDIN_FILENO);

  // Each part may use those above it.
  std::unique_ptr<io::EventLoop> loop_;
  keeper::Signals signals_;
  std::unique_ptr<io::Registration> signal_watch_;
  std::optional<keeper::PidFile> pid_file_;  // if there is no keeper to write it
  std::shared_ptr<queue::Queue> queue_;
  const std::string problems_note_;
  // An edit of the queue shares it, and may outlast the worker.
  const std::shared_ptr<report::ArticleLog> article_log_ = std::make_shared<report::ArticleLog>();
  sender::PeerRegistry peers_;
  control::QueueEditor editor_;
  input::Enqueuer enqueuer_;
  input::InputReader input_;
  Shutdown shutdown_;
  std::optional<sharing::Surveyor> surveyor_;  // except with --send
  std::optional<report::Reporter> reporter_;
  std::optional<OperatorCommands> commands_;
  std::optional<OneShotRun> one_shot_;  // with -x and --send
  // It is destroyed first, which closes the queue to any edit that is still running.
  CommitThread commit_thread_;

  Instant next_finish_check_ = kNever;
  bool is_stopping_ = false;
};

}  // namespace ringfeed::app

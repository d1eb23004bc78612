// The running feeder. The main thread reads input and answers the operator; lanes feed the
// peers; one more thread commits.
#pragma once

#include <optional>
#include <thread>

#include "feeder/app/batch_run.h"
#include "feeder/app/neighbours.h"
#include "feeder/app/signals.h"
#include "feeder/config/layout.h"
#include "feeder/config/options.h"
#include "feeder/control/queue_editor.h"
#include "feeder/control/server.h"
#include "feeder/input/enqueuer.h"
#include "feeder/input/input_reader.h"
#include "feeder/keeper/keeper.h"
#include "feeder/keeper/pid_file.h"
#include "feeder/report/reporter.h"

namespace ringfeed::app {

// Loads the configuration, and logs its warnings. The queue folder is left for the caller to set.
Result<std::shared_ptr<config::Settings>> load_settings(const config::Options& options);
void open_log(const config::Settings& settings, const config::Options& options);

class Worker final : control::Commands {
 public:
  // The caller holds the queue's lock. `standby` is null unless there is a keeper.
  static Result<std::unique_ptr<Worker>> start(const config::Options& options,
                                               std::shared_ptr<const config::Settings> settings,
                                               keeper::Standby* standby);
  ~Worker();

  // Returns the exit code.
  int run();

 private:
  Worker(config::Options options, std::shared_ptr<const config::Settings> settings,
         keeper::Standby* standby);
  Result<> open();
  Result<queue::Summary> open_queue(const config::Layout& layout);
  void notice_salvage();
  Instant open_control_socket(Instant now);

  void handle_signals();
  report::Snapshot take_snapshot();
  bool is_finished(Instant now);
  bool has_fed_what_it_can();
  BatchRun::View batch_view();
  void close_connections();
  Result<> save();

  report::Snapshot snapshot() override;
  Result<> pause(const std::string& peer) override { return peers_->set_paused(peer, true); }
  Result<> resume(const std::string& peer) override { return peers_->set_paused(peer, false); }
  Result<> retry_now(const std::string& peer) override { return peers_->retry_now(peer); }
  Result<> reload();
  control::Response reload_and_review() override;
  void edit_queue(const control::Request& request, control::QueueEditor::Done done) override {
    editor_->submit(request, std::move(done));
  }

  config::Options options_;
  std::shared_ptr<const config::Settings> settings_;
  keeper::Standby* standby_;
  Instant started_;

  std::unique_ptr<io::EventLoop> loop_;
  std::optional<Signals> signals_;
  std::unique_ptr<io::Registration> signal_watch_;
  std::optional<keeper::PidFile> pid_file_;
  std::shared_ptr<queue::Queue> queue_;
  sender::LastRun last_run_;
  std::thread committer_;
  report::ArticleLog article_log_;
  std::optional<sender::PeerRegistry> peers_;
  std::optional<control::QueueEditor> editor_;
  std::optional<input::Enqueuer> enqueuer_;
  std::optional<input::InputReader> input_;
  std::optional<Neighbours> neighbours_;
  std::optional<report::Reporter> reporter_;
  std::unique_ptr<control::Server> control_;
  Instant next_control_attempt_{};
  log::Throttle control_log_throttle_;
  std::optional<importer::Stager> stager_;
  std::optional<BatchRun> batch_;

  Instant told_to_stop_ = kNever;
  Instant input_ended_ = kNever;
  Instant next_look_ = kNever;  // at whether the work is finished
  bool staging_is_in_inbox_ = false;
  bool is_closing_ = false;
};

}  // namespace ringfeed::app

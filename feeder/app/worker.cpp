#include "feeder/app/worker.h"

#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <string>
#include <utility>
#include <vector>

#include "common/print.h"
#include "feeder/app/settings.h"
#include "feeder/check/check.h"
#include "feeder/config/layout.h"
#include "feeder/keeper/exit_code.h"

namespace ringfeed::app {
namespace {

constexpr Duration kFinishCheckPeriod = 10ms;

void print_remainder(const std::vector<peer::PeerStatus>& peers) {
  for (const peer::PeerStatus& peer : peers) {
    if (peer.backlog == 0) continue;
    print_error(fmt::format("ringfeed: {} left in the queue for {}; -x sends them\n", peer.backlog,
                            peer.name));
  }
}

}  // namespace

Result<int> Worker::run(const config::Options& options,
                        std::shared_ptr<const config::Settings> settings,
                        const keeper::Standby* standby) {
  auto opened = open_queue(*settings);
  if (!opened) return opened.error();
  // The main thread only watches a few descriptors, so it gains nothing from io_uring.
  auto loop = io::EventLoop::create(io::Backend::epoll);
  if (!loop) return loop.error();
  auto signals = keeper::Signals::open();
  if (!signals) return signals.error();

  Worker worker(options, std::move(settings), standby, std::move(*opened), std::move(*loop),
                std::move(*signals));
  if (auto started = worker.start(); !started) return started.error();
  worker.feed();
  return worker.stop();
}

Worker::Worker(config::Options options, std::shared_ptr<const config::Settings> settings,
               const keeper::Standby* standby, OpenedQueue opened,
               std::unique_ptr<io::EventLoop> loop, keeper::Signals signals)
    : options_(std::move(options)),
      settings_(std::move(settings)),
      standby_(standby),
      loop_(std::move(loop)),
      signals_(std::move(signals)),
      queue_(std::move(opened.queue)),
      problems_note_(opened.stored.notes[report::ProblemLog::kNoteKey]),
      peers_(queue_, opened.stored, std::move(opened.last_run), *article_log_, loop_->mailbox()),
      editor_(queue_, peers_, article_log_, loop_->mailbox()),
      enqueuer_(*queue_, opened.stored, peers_, !options_.is_one_shot()),
      input_(*loop_, settings_, standby != nullptr ? standby->journal() : "", enqueuer_,
             [this](const input::Line& line) {
               return input::is_in_spool(*peers_.senders().spool()->reader(), line);
             }),
      shutdown_(*queue_, input_, peers_),
      commit_thread_(queue_, loop_->mailbox()) {}

Result<> Worker::start() {
  signal_watch_ = loop_->watch(signals_.fd(), [this] {
    while (const auto signal = signals_.take()) handle_signal(signal->number);
  });
  if (standby_ != nullptr) {
    queue_->publish_safe_to(standby_->write_end().state().safe_to);
    input_.watch_syncs(standby_->write_end().state().has_sync_failed);
    standby_->write_end().repeat_end();
  }
  configure_keeper();
  article_log_->open(settings_->article_log);
  if (auto started = peers_.configure(settings_); !started) return started;

  // --send sends only what it is given, and so does not look for what other runs have left.
  const bool is_send = !options_.send.empty();
  if (!is_send) {
    const auto on_survey = [this](const sharing::Survey& survey) {
      input_.set_hints(survey.hints);
      editor_.move_backlogs(*settings_, survey);
    };
    // This makes the first survey at once, which the input needs before its first step.
    surveyor_.emplace(settings_, on_survey, loop_->mailbox());
  }
  report::ProblemLog problem_log(
      problems_note_,
      [this](const std::string& note) {
        queue_->submit({.notes = {{report::ProblemLog::kNoteKey, note}}});
      },
      [](const std::string& line) { log::report("{}", line); });
  reporter_.emplace(
      settings_, std::bind_front(&Worker::take_snapshot, this),
      [queue = queue_] { return queue->commit(); }, std::move(problem_log), loop_->mailbox());
  commands_.emplace(*loop_, config::Layout(*settings_).control_socket, peers_, editor_, *reporter_,
                    [this] { return reload_and_review(); });
  if (standby_ == nullptr && !is_send) pid_file_.emplace(settings_->pid_file);
  if (options_.is_one_shot()) one_shot_.emplace(settings_, options_, input_, peers_);
  return {};
}

void Worker::configure_keeper() {
  if (standby_ != nullptr) standby_->write_end().state().gather_time = settings_->gather_time;
}

void Worker::feed() {
  for (Instant now = clock_now();; now = loop_->now()) {
    Instant next = input_.step(now);
    report_new_peers();
    next = std::min(next, peers_.step(now));
    next = std::min(next, reporter_->step(now));
    next = std::min(next, commands_->step(now));
    if (pid_file_) next = std::min(next, pid_file_->repair(now));
    if (surveyor_) next = std::min(next, surveyor_->step(now));
    if (peers_.awaits_input_caught_up() && input_.has_read_earlier_input(now)) {
      peers_.record_input_caught_up();
    }

    if (options_.send.empty()) forget_staged_ids_if_salvaged(*queue_, *settings_);
    if (poll_finished(now)) return;
    loop_->gather_until(input_.lines_due());
    loop_->run_once(std::min(next, next_finish_check_));
  }
}

// When innd starts a new feeder, this one reads the new journal too until it has ended. The names
// in it are then from a newsfeeds that goes with a newer configuration than ours.
void Worker::report_new_peers() {
  const std::vector<std::string> names = peers_.take_new_unconfigured();
  if (input_.successor_waiting()) {
    if (standby_ != nullptr && standby_->ended()) reporter_->leave_problems_to_next_feeder();
    return;
  }
  for (const std::string& name : names) {
    log::warning("ME unconfigured peer {}: its articles are kept until it is added to {}", name,
                 settings_->config_file);
  }
}

bool Worker::poll_finished(Instant now) {
  const bool channel_has_ended =
      standby_ != nullptr && input_.channel_ended() && standby_->is_main_input(*settings_);
  if (!one_shot_ && !channel_has_ended && !shutdown_.is_requested()) return false;
  // The checks below ask every sender thread, so they are not made at each pass of the loop.
  if (next_finish_check_ != kNever && now < next_finish_check_) return false;
  next_finish_check_ = now + kFinishCheckPeriod;

  if (shutdown_.is_requested()) {
    return settings_->fast_exit || one_shot_ || shutdown_.is_due_after_request(now);
  }
  return one_shot_ ? one_shot_->poll(now) : shutdown_.poll_after_channel_end(now);
}

int Worker::stop() {
  is_stopping_ = true;
  // What is logged now is still saved with the last commit.
  reporter_->snapshot();
  reporter_->leave_problems_to_next_feeder();
  commands_.reset();
  if (surveyor_) surveyor_->stop();
  if (!settings_->fast_exit || !shutdown_.is_requested()) {
    shutdown_.close_connections(*loop_, standby_ != nullptr);
  }
  peers_.stop();
  if (one_shot_) one_shot_->stop(shutdown_.is_requested());

  const Result<> saved = save();
  forget_staged_ids_if_salvaged(*queue_, *settings_);
  if (!saved) {
    log::error("ME stopping with input left in its files: {}", saved.error().message);
  } else if (!peers_.has_inherited_peers()) {
    sender::LastRun::leave(config::Layout(*settings_).stopped, peers_.statuses(), clock_now());
  }
  reporter_->finish();
  article_log_->flush();

  if (one_shot_) return one_shot_->finish(static_cast<bool>(saved));
  if (::isatty(STDERR_FILENO) != 0) print_remainder(peers_.statuses());
  return saved ? keeper::kExitSuccess : keeper::kExitFailure;
}

// The first commit makes every line that was read durable, so that their files can be removed. The
// second stores what the input has noted since.
Result<> Worker::save() {
  if (auto committed = queue_->commit(); !committed) return committed;
  input_.remove_finished_sources();
  enqueuer_.publish({});
  return queue_->commit();
}

void Worker::handle_signal(int signal) {
  switch (signal) {
    case SIGHUP:
      if (!is_stopping_) (void)reload();
      break;
    // To innfeed, the first means that the funnel file was rotated, and the second that a file has
    // appeared in the backlog directory. One search finds both.
    case SIGALRM:
    case SIGCHLD:
      input_.rescan();
      break;
    case SIGUSR1:
    case SIGUSR2:
      log::set_debug_level(std::max(0, log::debug_level() + (signal == SIGUSR1 ? 1 : -1)));
      log::notice("ME remote control: debug level {}", log::debug_level());
      break;
    default:
      if (signal == SIGINT && options_.send.empty() && !keeper::interrupt_means_stop()) {
        reporter_->write_status_now();
      } else {
        shutdown_.request(clock_now());
      }
  }
}

Result<> Worker::reload() {
  Result<> applied = apply_new_settings();
  if (!applied) {
    // The logs may have been rotated, whatever is wrong with the configuration.
    open_log(*settings_, options_);
    article_log_->open(settings_->article_log);
    log::error("ME config: keeping the old settings: {}", applied.error().message);
  }
  return applied;
}

Result<> Worker::apply_new_settings() {
  const auto loaded = reload_settings(options_, *settings_);
  if (!loaded) return loaded.error();
  const std::shared_ptr<const config::Settings> settings = *loaded;
  article_log_->open(settings->article_log);
  if (auto applied = peers_.configure(settings); !applied) return applied;
  if (pid_file_ && settings->pid_file != settings_->pid_file) pid_file_.emplace(settings->pid_file);
  settings_ = settings;
  log::notice("ME reloading config file {}", settings_->config_file);
  configure_keeper();
  enqueuer_.forget_peer_lists();
  input_.configure(settings_);
  if (surveyor_) surveyor_->configure(settings_);
  reporter_->configure(settings_);
  return {};
}

control::Response Worker::reload_and_review() {
  if (auto reloaded = reload(); !reloaded) return reloaded.error();
  const config::Findings findings = check::review(options_, *settings_);
  std::string text;
  for (const config::Finding& finding : findings.all()) {
    if (finding.severity != config::Severity::info) text += check::describe(finding) + "\n";
  }
  if (findings.first(config::Severity::mistake) != nullptr) {
    return Error{text + "reloaded the configuration, but it has mistakes"};
  }
  return text + "reloaded the configuration\n";
}

std::string Worker::name_input() const {
  const std::string& file = settings_->input_file;
  if (options_.is_one_shot()) return file.empty() ? "files" : file;
  std::string funnel = file.starts_with("/proc/") ? "standard input" : "the funnel file " + file;
  if (standby_ == nullptr) return funnel;
  const std::string channel = options_.input_command   ? "the command of -s"
                              : has_channel_from_innd_ ? "innd's channel"
                                                       : "standard input";
  return file.empty() ? channel : channel + " and " + funnel;
}

report::Snapshot Worker::take_snapshot() {
  input::InputFaults faults = input_.faults();
  if (standby_ != nullptr && standby_->write_end().state().is_failing) {
    faults.error = fmt::format("cannot write the journal {}, so lines wait in the channel",
                               standby_->journal());
  }
  if (surveyor_) faults.stranded.insert(surveyor_->stranded().begin(), surveyor_->stranded().end());
  return {.time = clock_now(),
          .started = started_,
          .io_backend = peers_.senders().io_backend(),
          .threads = settings_->threads,
          .queue_bytes = queue_->file_size().bytes,
          .queue_error = queue_->error(),
          .cut_lines_lost = input_.cut_lines_lost(),
          .input = {name_input(), enqueuer_.last_line(), std::move(faults.error)},
          .stranded = std::move(faults.stranded),
          .peers = peers_.statuses()};
}

}  // namespace ringfeed::app

#include "feeder/app/worker.h"

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>

#include "common/thread.h"
#include "feeder/app/exit_code.h"
#include "feeder/check/check.h"
#include "feeder/config/load.h"
#include "feeder/keeper/logging.h"
#include "feeder/queue/clock.h"
#include "feeder/spool/location.h"

namespace ringfeed::app {
namespace {

constexpr Duration kLookPeriod = 10ms;

// What is not done within these is in the queue or the journal for the next feeder.
constexpr Duration kFeedingAfterEndOfInput = 2s;
constexpr Duration kReadingAfterSignal = 1s;

// An offer that is left unfinished may keep its article from the next feeder for a while. So the
// last ones are waited for, for as long as some are being answered.
constexpr Duration kMaxWaitForReplies = 2s;
constexpr Duration kWaitForNextReply = 1s;
constexpr Duration kWaitForNextReplyWithSuccessor = 200ms;

constexpr Duration kControlSocketRetry = 1s;

bool is_batch(const config::Options& options) { return options.batch || !options.send.empty(); }

void report_remainder(const std::vector<peer::PeerStatus>& peers) {
  for (const peer::PeerStatus& peer : peers) {
    if (peer.backlog == 0) continue;
    fmt::print(stderr, "ringfeed: {} left in the queue for {}; -x sends them\n", peer.backlog,
               peer.name);
  }
}

}  // namespace

Result<std::shared_ptr<config::Settings>> load_settings(const config::Options& options) {
  auto loaded = config::load(options);
  if (!loaded) return loaded.error();
  // --send is often given a queue of its own, where innd's lines would be stranded.
  if (!options.send.empty()) {
    loaded->settings.spill_files.clear();
    loaded->settings.input_file.clear();
  }
  open_log(loaded->settings, options);
  for (const std::string& warning : loaded->warnings) log::warning("ME config: {}", warning);
  return std::make_shared<config::Settings>(std::move(loaded->settings));
}

void open_log(const config::Settings& settings, const config::Options& options) {
  log::Destinations destinations = keeper::log_destinations(settings);
  destinations.standard_error |= is_batch(options);
  log::open(destinations);
  log::set_debug_level(settings.debug_level);
}

Worker::Worker(config::Options options, std::shared_ptr<const config::Settings> settings,
               keeper::Standby* standby)
    : options_(std::move(options)), settings_(std::move(settings)), standby_(standby) {}

Result<std::unique_ptr<Worker>> Worker::start(const config::Options& options,
                                              std::shared_ptr<const config::Settings> settings,
                                              keeper::Standby* standby) {
  std::unique_ptr<Worker> worker(new Worker(options, std::move(settings), standby));
  if (auto opened = worker->open(); !opened) return opened.error();
  return worker;
}

Result<> Worker::open() {
  const config::Layout layout(*settings_);
  // This sets the clock, and so comes before anything that reads it.
  const auto contents = open_queue(layout);
  if (!contents) return contents.error();
  started_ = clock_now();

  // This thread only watches a few descriptors, which is what epoll is for.
  auto loop = io::EventLoop::create(io::Backend::epoll);
  if (!loop) return loop.error();
  loop_ = std::move(*loop);
  auto signals = Signals::open();
  if (!signals) return signals.error();
  signals_.emplace(std::move(*signals));
  signal_watch_ = loop_->watch(signals_->fd(), [this] { handle_signals(); });

  committer_ = start_thread("commit", [queue = queue_, mailbox = loop_->mailbox()] {
    queue->keep_committing([&] { mailbox->post([] {}); });
  });

  article_log_.open(settings_->article_log);
  peers_.emplace(queue_, *contents, std::move(last_run_), article_log_, loop_->mailbox());
  if (auto started = peers_->configure(settings_); !started) return started;
  editor_.emplace(queue_, *peers_, loop_->mailbox());
  enqueuer_.emplace(*queue_, *contents, *peers_, !is_batch(options_));
  input_.emplace(*loop_, settings_, standby_ != nullptr ? standby_->journal() : "", *enqueuer_,
                 [this](const input::Line& line) {
                   std::string location;
                   spool::pack_location(line.location, location);
                   spool::Read read{.location = location, .message_id = line.message_id};
                   peers_->spool()->reader()->read({&read, 1}, {1}, spool::Wait::yes);
                   return read.status == spool::ReadStatus::ok;
                 });
  // What --send is given is all that it is to send.
  if (options_.send.empty())
    neighbours_.emplace(settings_, *peers_, *editor_, *input_, loop_->mailbox());
  reporter_.emplace(
      settings_, [this] { return take_snapshot(); }, loop_->mailbox());
  open_control_socket(clock_now());
  if (standby_ == nullptr && options_.send.empty()) pid_file_.emplace(settings_->pid_file);
  if (!options_.send.empty()) stager_.emplace(settings_, options_.send);
  if (is_batch(options_)) batch_.emplace(clock_now());
  return {};
}

Result<queue::Summary> Worker::open_queue(const config::Layout& layout) {
  const bool has_run_before = lmdb::file_size(layout.queue).bytes > 0;
  auto queue = queue::Queue::open(layout.queue);
  if (!queue) return queue.error();
  queue_ = std::move(*queue);
  // On a full disk they can stay. If this meets damage, the commit salvages the queue.
  if (!queue_->with_store([](queue::Store& store) { return store.forget_idle_peers(); })) {
    (void)queue_->commit();
  }
  auto contents = queue_->with_store([](queue::Store& store) { return store.summary(); });
  if (!contents) return contents;
  notice_salvage();

  const queue::ResumedClock clock = queue::resume_clock(contents->notes, queue::MachineTime::now());
  set_clock(clock.now);
  queue_->stamp_commits([](queue::Changes& changes) {
    queue::note_clock(changes.notes, clock_now(), queue::MachineTime::now());
  });
  auto last_run = sender::LastRun::take(layout.stopped, clock.has_rebooted, clock.now);
  if (!last_run) return last_run.error();
  if (has_run_before) last_run_ = std::move(*last_run);
  return contents;
}

// Otherwise --send would skip the lost articles as already queued.
void Worker::notice_salvage() {
  if (queue_->take_salvage_notice()) importer::forget_staged_ids(*settings_);
}

// Returns when to try again.
Instant Worker::open_control_socket(Instant now) {
  if (control_) return kNever;
  if (now < next_control_attempt_) return next_control_attempt_;
  const config::Layout layout(*settings_);
  auto server = control::Server::open(*loop_, layout.control_socket, *this);
  if (server) {
    control_ = std::move(*server);
    return kNever;
  }
  if (control_log_throttle_.allows(now)) {
    log::error("ME ringfeedctl cannot reach this feeder yet: {}; retrying", server.error().message);
  }
  return next_control_attempt_ = now + kControlSocketRetry;
}

Worker::~Worker() {
  if (!committer_.joinable()) return;
  queue_->stop_committing();
  committer_.join();
  queue_->close();
}

int Worker::run() {
  for (Instant now = clock_now();; now = loop_->now()) {
    const Instant next =
        std::min({input_->step(now), peers_->step(now), reporter_->step(now),
                  open_control_socket(now), neighbours_ ? neighbours_->step(now) : kNever});
    if (peers_->awaits_input_caught_up() && input_->caught_up()) peers_->note_input_caught_up();
    if (!stager_) notice_salvage();
    if (is_finished(now)) break;
    loop_->turn(std::min(next, next_look_));
  }
  is_closing_ = true;
  control_.reset();
  if (neighbours_) neighbours_->stop();
  close_connections();
  peers_->stop();
  std::optional<BatchRun::View> view = batch_ ? std::optional(batch_view()) : std::nullopt;
  // A file that has turned up since the run was over, our own status file for one, is not part of
  // it.
  if (view && told_to_stop_ == kNever) view->input_is_read = true;
  stager_.reset();
  const Result<> saved = save();
  notice_salvage();
  if (!saved) log::error("ME stopping with input left in its files: {}", saved.error().message);
  if (saved) {
    sender::LastRun::leave(config::Layout(*settings_).stopped, peers_->statuses(), clock_now());
  }
  reporter_->finish();
  article_log_.flush();
  if (!view && ::isatty(STDERR_FILENO) != 0) report_remainder(peers_->statuses());
  if (!view) return saved ? kExitSuccess : kExitFailure;

  const auto needs_staging = [](const peer::PeerStatus& peer) {
    return peer.backlog + peer.aside > 0;
  };
  if (saved && view->staging && view->input_is_read && !view->input_is_hindered &&
      std::none_of(view->peers.begin(), view->peers.end(), needs_staging)) {
    importer::clear_staging(*settings_);
  }
  log::flush();
  const int code = batch_->finish(*view, clock_now());
  return saved ? code : kExitFailure;
}

bool Worker::is_finished(Instant now) {
  const bool has_ended =
      standby_ != nullptr && input_->channel_ended() && standby_->is_needed(*settings_);
  if (!batch_ && !has_ended && told_to_stop_ == kNever) return false;
  if (next_look_ != kNever && now < next_look_) return false;
  next_look_ = now + kLookPeriod;

  if (told_to_stop_ != kNever) {
    return settings_->fast_exit || batch_ || input_->caught_up() ||
           now >= told_to_stop_ + kReadingAfterSignal;
  }
  if (batch_) return batch_->update(batch_view(), now);
  if (input_->successor_waiting()) return true;
  if (input_ended_ == kNever && (input_->caught_up() || !queue_->error().empty())) {
    input_ended_ = now;
    log::notice("ME source lost . Exiting");
  }
  return input_ended_ != kNever &&
         (now >= input_ended_ + kFeedingAfterEndOfInput || has_fed_what_it_can());
}

bool Worker::has_fed_what_it_can() {
  const std::vector<peer::PeerStatus> peers = peers_->statuses();
  return std::all_of(peers.begin(), peers.end(), [](const peer::PeerStatus& peer) {
    return peer.backlog == peer.retrying ||
           (peer.state != peer::PeerState::feeding && peer.state != peer::PeerState::connecting);
  });
}

BatchRun::View Worker::batch_view() {
  BatchRun::View view{.input_is_read = input_->caught_up(),
                      .input_is_hindered = input_->hindered()};
  if (stager_) {
    view.staging = stager_->progress();
    // Being caught up counts only after a look at the inbox that followed its last file.
    view.input_is_read &= staging_is_in_inbox_;
    if (view.staging->finished && !std::exchange(staging_is_in_inbox_, true)) input_->rescan();
  }
  view.peers = peers_->statuses();
  return view;
}

void Worker::close_connections() {
  if (settings_->fast_exit && told_to_stop_ != kNever) return;
  peers_->wind_down();
  const Instant began = clock_now();
  Instant last_reply = began;
  for (std::size_t fewest = SIZE_MAX; const auto left = peers_->in_progress();) {
    const Instant now = clock_now();
    if (*left < fewest) last_reply = now;
    fewest = std::min(fewest, *left);
    const bool hurry = standby_ != nullptr && input_->successor_waiting();
    const Duration timeout = hurry ? kWaitForNextReplyWithSuccessor : kWaitForNextReply;
    if (now >= std::min(last_reply + timeout, began + kMaxWaitForReplies)) return;
    // A successor may show itself only now, and what it journals is as well queued at once.
    loop_->turn(clock_now() + 2ms);
    if (standby_ != nullptr) input_->step(loop_->now());
  }
}

Result<> Worker::save() {
  if (auto committed = queue_->commit(); !committed) return committed;
  input_->tidy();
  enqueuer_->publish();
  return queue_->commit();
}

void Worker::handle_signals() {
  while (const std::optional<int> taken = signals_->take()) {
    const int signal = *taken;
    if (signal == SIGHUP) {
      if (!is_closing_) (void)reload();
    } else if (signal == SIGALRM) {
      input_->reopen_funnel();
    } else if (signal == SIGCHLD) {
      input_->rescan();
    } else if (signal == SIGUSR1 || signal == SIGUSR2) {
      log::set_debug_level(std::max(0, log::debug_level() + (signal == SIGUSR1 ? 1 : -1)));
      log::notice("ME debug level {}", log::debug_level());
    } else if (signal == SIGINT && !stager_ && !interrupt_means_stop()) {
      reporter_->write_status_now();
    } else if (told_to_stop_ == kNever) {
      log::notice("ME received shutdown signal");
      told_to_stop_ = clock_now();
    }
  }
}

Result<> Worker::reload() {
  const auto apply = [this]() -> Result<> {
    auto loaded = load_settings(options_);
    if (!loaded) return loaded.error();
    std::shared_ptr<config::Settings> settings = *loaded;
    settings->queue_folder = settings_->queue_folder;
    if (settings->backlog_directory != settings_->backlog_directory) {
      log::warning(
          "ME config: a new backlog-directory takes effect at the next start, and what "
          "is queued stays in the old one");
      settings->backlog_directory = settings_->backlog_directory;
    }
    article_log_.open(settings->article_log);
    if (auto applied = peers_->configure(settings); !applied) return applied;
    if (pid_file_ && settings->pid_file != settings_->pid_file)
      pid_file_.emplace(settings->pid_file);
    settings_ = std::move(settings);
    return {};
  };
  Result<> result = apply();
  if (!result) {
    // The logs may have been rotated, whatever is wrong with the configuration.
    open_log(*settings_, options_);
    article_log_.open(settings_->article_log);
    log::error("ME config: keeping the old settings: {}", result.error().message);
    return result;
  }
  log::notice("ME reloading config file {}", settings_->config_file);
  enqueuer_->forget_lists();
  input_->configure(settings_);
  if (neighbours_) neighbours_->configure(settings_);
  reporter_->configure(settings_);
  return {};
}

control::Response Worker::reload_and_review() {
  if (auto reloaded = reload(); !reloaded) return reloaded.error();
  const config::Findings findings = check::review(options_, *settings_);
  std::string text;
  for (const config::Finding& finding : findings.all()) {
    if (finding.severity != config::Severity::note) text += check::describe(finding) + "\n";
  }
  if (findings.first(config::Severity::mistake) != nullptr) {
    return Error{text + "reloaded the configuration, but it has mistakes"};
  }
  return text + "reloaded the configuration\n";
}

report::Snapshot Worker::snapshot() { return reporter_->snapshot(); }

report::Snapshot Worker::take_snapshot() {
  return {.time = clock_now(),
          .started = started_,
          .io_backend = peers_->io_backend(),
          .threads = settings_->threads,
          .queue_bytes = queue_->file_size().bytes,
          .queue_error = queue_->error(),
          .peers = peers_->statuses()};
}

}  // namespace ringfeed::app

#include "feeder/keeper/keeper.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <optional>

#include "common/log.h"
#include "common/process.h"
#include "common/text.h"
#include "feeder/config/layout.h"
#include "feeder/journal/copier.h"
#include "feeder/keeper/exit_code.h"
#include "feeder/keeper/logging.h"
#include "feeder/keeper/pid_file.h"
#include "feeder/keeper/signals.h"
#include "feeder/keeper/spawn.h"

namespace ringfeed::keeper {
namespace {

// The first restart of a worker comes at once, because the channel has only one holder until then.
// Later ones wait for a pause that doubles from this.
constexpr Duration kMinPause = 10ms;
constexpr Duration kMaxPauseAfterKill = 500ms;
constexpr Duration kMaxPause = 5s;
constexpr Duration kHealthyAfter = 10s;
constexpr int kMaxRestartsAfterEnd = 5;
constexpr Duration kSetUpPause = 200ms;

// The kernel gives this in clock ticks, so it is rounded up.
Instant time_of_fork() {
  constexpr int kFieldsBeforeStartTime = 19;  // after the program's name
  const auto status = read_file("/proc/self/stat", {4 * kKiB});
  if (!status) return clock_now();
  std::string_view fields = std::string_view(*status).substr(status->rfind(')') + 1);
  for (int field = 0; field < kFieldsBeforeStartTime; ++field) take_word(fields);
  const auto ticks = parse_integer<std::int64_t>(take_word(fields));
  timespec since_boot{};
  if (!ticks || ::clock_gettime(CLOCK_BOOTTIME, &since_boot) != 0) return clock_now();
  const Duration forked_by = Duration(1s) * (*ticks + 1) / ::sysconf(_SC_CLK_TCK);
  return clock_now() - std::max(from_timespec(since_boot) - forked_by, Duration::zero());
}

class Keeper {
 public:
  Keeper(config::Settings settings, const FindPaths& find_paths,
         const std::vector<std::string>& arguments, Signals signals, Pipe keeper_pipe)
      : settings_(std::move(settings)),
        find_paths_(find_paths),
        pid_file_(std::in_place, settings_.pid_file),
        arguments_(arguments),
        signals_(std::move(signals)),
        keeper_pipe_(std::move(keeper_pipe)) {}

  Result<> start_command(const std::string& command);
  int run();

 private:
  int channel() const { return command_output_ ? command_output_.get() : STDIN_FILENO; }
  bool open_journal();
  void reread_paths();
  void start_worker();
  bool hand_over_journal();
  void read_signals();
  void on_signal(Signal signal);
  void reap();
  void on_worker_end(int status);
  void restart_later(Duration max_pause, const std::string& cause);
  void stop(int exit_code);

  config::Settings settings_;
  const FindPaths& find_paths_;
  std::optional<PidFile> pid_file_;
  const std::vector<std::string>& arguments_;
  Signals signals_;
  Pipe keeper_pipe_;
  Fd command_output_;
  std::optional<journal::WriteEnd> write_end_;
  pid_t command_ = 0;
  pid_t worker_ = 0;
  Instant started_{};
  Instant start_at_{};
  Duration pause_{};
  int restarts_after_end_ = 0;
  bool command_failed_ = false;
  std::optional<int> exit_code_;  // set once we are stopping
  log::Throttle log_throttle_;
};

Result<> Keeper::start_command(const std::string& command) {
  auto pipe = Pipe::create();
  if (!pipe) return pipe.error();
  const auto pid = spawn_command(command, pipe->write_end.get());
  if (!pid) return pid.error();
  command_ = *pid;
  command_output_ = std::move(pipe->read_end);
  return {};
}

int Keeper::run() {
  if (!open_journal()) return kExitFailure;
  journal::Copier copier(channel(), *write_end_);
  // Copying goes on while the worker stops, so that innd can write for as long as possible.
  while (worker_ != 0 || !exit_code_) {
    if (worker_ == 0 && clock_now() >= start_at_) start_worker();
    if (worker_ == 0 && exit_code_) break;
    const Instant check_at = pid_file_->repair(clock_now());
    if (copier.run(signals_.fd(), worker_ == 0 ? std::min(start_at_, check_at) : check_at)) {
      read_signals();
    }
  }
  if (command_ != 0 && !copier.ended()) ::kill(command_, SIGTERM);
  // On a full disk the channel is shut instead. While it is open, it can receive more than the
  // journal's reserve holds.
  bool is_all_kept = false;
  if (!copier.ended() && !copier.is_failing()) is_all_kept = hand_over_journal();
  if (!is_all_kept) is_all_kept = copier.finish();
  RINGFEED_ASSERT(copier.ended() || write_end_->state().only_draining);
  return command_failed_ || !is_all_kept ? kExitFailure : *exit_code_;
}

// Keeps trying, since to exit would lose what is in the channel, and innd would only start us
// again. Returns false if the channel closes empty, or we are told to stop.
bool Keeper::open_journal() {
  RINGFEED_ASSERT(!write_end_ && worker_ == 0);
  for (log::Throttle log_throttle;;) {
    auto write_end =
        journal::WriteEnd::create(config::Layout(settings_).journals, channel(), time_of_fork());
    if (write_end) {
      write_end_ = std::move(*write_end);
      return true;
    }
    if (log_throttle.allows(clock_now())) {
      log::error("ME source cannot create journal {}; input waits in the channel",
                 write_end.error().message);
    }
    if (journal::is_closed_and_empty(channel())) return false;
    if (exit_code_) {
      log::error("ME source stopping with no journal; any input in the channel is lost");
      return false;
    }
    std::array<pollfd, 1> events{{{signals_.fd(), POLLIN, 0}}};
    journal::wait_for(events, clock_now() + kSetUpPause);
    read_signals();
    reread_paths();
  }
}

// The journal may fail because of a wrong path, which the operator can mend while we wait.
void Keeper::reread_paths() {
  const config::Settings before = std::exchange(settings_, find_paths_());
  if (settings_.log_file != before.log_file) log::open(log_destinations(settings_));
  if (settings_.pid_file != before.pid_file) pid_file_.emplace(settings_.pid_file);
}

void Keeper::start_worker() {
  RINGFEED_ASSERT(write_end_ && worker_ == 0 && !write_end_->state().only_draining);
  started_ = clock_now();
  const auto pid = spawn_worker(arguments_, channel(), *write_end_, keeper_pipe_.read_end.get());
  if (pid) {
    worker_ = *pid;
  } else {
    restart_later(kMaxPause, "cannot be started: " + pid.error().message);
  }
}

// Starts the worker that drains the channel once we have exited; keeper.h says why. Returns false
// if the channel is not innd's, or the worker cannot be started.
bool Keeper::hand_over_journal() {
  // A worker that was still running would copy beside the one that drains.
  RINGFEED_ASSERT(worker_ == 0 && exit_code_);
  if (!is_from_innd(channel())) return false;
  write_end_->state().only_draining = true;
  return static_cast<bool>(
      spawn_worker(arguments_, channel(), *write_end_, keeper_pipe_.read_end.get()));
}

void Keeper::read_signals() {
  while (const std::optional<Signal> signal = signals_.take()) on_signal(*signal);
}

void Keeper::on_signal(Signal signal) {
  const int number = signal.number;
  if (number == SIGHUP) log::open(log_destinations(settings_));
  if (number == SIGTERM || number == SIGQUIT) stop(kExitSuccess);
  if (number == SIGCHLD) reap();
  // A signal from another process is passed to the worker. A SIGCHLD from the kernel is about our
  // own children, and a SIGINT from the kernel comes from the terminal, which signals the worker
  // itself.
  const bool from_process = signal.is_from_process;
  if (number == SIGINT && !from_process && worker_ == 0) stop(kExitSuccess);
  if (worker_ != 0 && (from_process || (number != SIGCHLD && number != SIGINT))) {
    ::kill(worker_, number);
  }
}

void Keeper::reap() {
  int status = 0;
  for (pid_t pid = 0; (pid = ::waitpid(-1, &status, WNOHANG)) > 0;) {
    if (pid == worker_) on_worker_end(status);
    if (pid != command_) continue;
    command_ = 0;
    command_failed_ = status != 0 && !exit_code_;
    if (command_failed_) log::error("ME source command {}", describe_end(status));
  }
}

void Keeper::on_worker_end(int status) {
  RINGFEED_ASSERT(worker_ != 0);
  worker_ = 0;
  // A worker exits with 0 only if the channel has ended or it was told to stop.
  if (status == 0) {
    stop(kExitSuccess);
    return;
  }
  // Status 1 means that the worker met an error and logged it. Another would fare no better, so one
  // is started only for as long as the channel is open.
  const bool gave_up = WIFEXITED(status) && WEXITSTATUS(status) == kExitFailure;
  if (exit_code_ || (gave_up && write_end_->state().ended)) {
    if (!gave_up) log::error("ME worker {}", describe_end(status));
    exit_code_ = kExitFailure;
    return;
  }
  const bool killed = WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
  restart_later(killed ? kMaxPauseAfterKill : kMaxPause, describe_end(status));
}

void Keeper::restart_later(Duration max_pause, const std::string& cause) {
  RINGFEED_ASSERT(worker_ == 0);
  if (write_end_->state().ended) ++restarts_after_end_;
  if (restarts_after_end_ > kMaxRestartsAfterEnd) {
    log::error("ME worker {}; its input is kept for the next run", cause);
    stop(kExitFailure);
    return;
  }
  const Instant now = clock_now();
  if (now - started_ > kHealthyAfter) pause_ = {};
  pause_ = std::min(pause_, max_pause);
  if (pause_ < max_pause || log_throttle_.allows(now)) {
    log::error("ME worker {}; starting another", cause);
  }
  start_at_ = now + pause_;
  pause_ = std::max(2 * pause_, kMinPause);
}

void Keeper::stop(int exit_code) {
  if (!exit_code_) exit_code_ = exit_code;
}

Result<int> keep(const config::Settings& settings, const FindPaths& find_paths,
                 const config::Options& options, const std::vector<std::string>& arguments) {
  auto signals = Signals::open();
  if (!signals) return signals.error();
  auto keeper_pipe = Pipe::create();
  if (!keeper_pipe) return keeper_pipe.error();
  Keeper keeper(settings, find_paths, arguments, std::move(*signals), std::move(*keeper_pipe));
  if (options.input_command) {
    if (auto started = keeper.start_command(*options.input_command); !started) {
      return started.error();
    }
  }
  return keeper.run();
}

// Opens /dev/null on whichever of descriptors 0 to 2 are closed. Otherwise the first file that we
// open could be taken for the channel, or have log lines written over it.
void fill_standard_descriptors() {
  for (;;) {
    Fd null(::open("/dev/null", O_RDWR));
    if (!null || null.get() > STDERR_FILENO) return;
    null.release();
  }
}

}  // namespace

bool is_from_innd(int channel) {
  ucred writer{};
  socklen_t size = sizeof writer;
  if (::getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &writer, &size) != 0) return false;
  const auto name = read_file(fmt::format("/proc/{}/comm", writer.pid), {kKiB});
  return name && *name == "innd\n";
}

int run_keeper(const config::Settings& settings, const FindPaths& find_paths,
               const config::Options& options, const std::vector<std::string>& arguments) {
  fill_standard_descriptors();
  log::open(log_destinations(settings));
  const Result<int> exit_code = keep(settings, find_paths, options, arguments);
  if (!exit_code) log::error("ME cannot start: {}", exit_code.error().message);
  log::flush();
  return exit_code ? *exit_code : kExitFailure;
}

}  // namespace ringfeed::keeper

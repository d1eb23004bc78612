#include "feeder/app/start.h"

#include <malloc.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "common/fd.h"
#include "common/memory_budget.h"
#include "common/thread.h"
#include "feeder/app/dry_run.h"
#include "feeder/app/settings.h"
#include "feeder/app/worker.h"
#include "feeder/config/layout.h"
#include "feeder/config/load.h"
#include "feeder/import/stager.h"
#include "feeder/import/unrepaired.h"
#include "feeder/keeper/exit_code.h"
#include "feeder/keeper/keeper.h"
#include "feeder/keeper/signals.h"
#include "feeder/queue/store/lock.h"
#include "feeder/sharing/choice.h"

namespace ringfeed::app {
namespace {

constexpr Duration kConfigPoll = 500ms;
constexpr Duration kLockPoll = 10ms;
constexpr Duration kLockTimeout = 10s;

using SharedSettings = std::shared_ptr<config::Settings>;

int fail(const Error& error) {
  log::error("ME {}", error.message);
  return keeper::kExitFailure;
}

void set_process_limits() {
  rlimit files{};
  if (::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  // An arena for each thread would multiply the heap, and mapping each large article afresh
  // would cost more than sending it.
  ::mallopt(M_ARENA_MAX, 2);
  ::mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 16 * kMiB);
  // With the usual 8 MiB each, the stacks of a few busy pools would use up a limit on memory.
  set_thread_stack_size({kMiB});
  memory::set_budget(memory::budget_for_this_process());
}

// Whether to read standard input although there is a funnel file. innfeed does not, and innd's
// lines then go nowhere. An `input-file` key may be a leftover in the configuration, so any pipe or
// socket is read beside it. A file on the command line was surely meant, so only innd's socket is.
bool has_channel_beside_funnel(const config::Options& options) {
  if (options.input_command) return false;
  if (options.input_file) return keeper::is_from_innd(STDIN_FILENO);
  return file_type(STDIN_FILENO) == S_IFSOCK || file_type(STDIN_FILENO) == S_IFIFO;
}

// Most paths can be read even from a broken configuration, which lets the keeper start.
config::Settings paths_in(const Result<config::LoadedSettings>& loaded,
                          const config::Options& options) {
  return loaded ? loaded->settings : config::load_paths_only(options);
}

config::Settings with_queue_folder(config::Settings paths, const config::Options& options) {
  paths.queue_folder = sharing::claim_queue_folder(paths, options);
  return paths;
}

// Waits until the configuration loads, while the keeper journals the input. Exiting would only make
// innd start us again. Returns null if the channel ends or we are told to stop.
SharedSettings wait_for_settings(const config::Options& options, const keeper::Standby& standby) {
  for (std::string reported;;) {
    auto settings = load_settings(options);
    if (settings) return *settings;
    if (settings.error().message != reported) {
      reported = settings.error().message;
      open_log(config::load_paths_only(options), options);
      log::error("ME config: {}; input is being kept, and feeding starts once this is mended",
                 reported);
    }
    if (standby.ended() || keeper::sleep_unless_stopped(kConfigPoll)) return nullptr;
  }
}

// Waits for the queue, since innd starts a new feeder before the old one has gone. Fails as
// `cancelled` if we are told to stop, or our channel ends.
Result<queue::Lock> wait_for_lock(const config::Settings& settings,
                                  const keeper::Standby* standby) {
  const config::Layout layout(settings);
  if (auto made = make_directories(layout.root); !made) return made.error();
  // --send has been given a queue that no feeder uses, so there is nobody to wait for.
  for (Instant next_warning = clock_now() + (settings.is_send ? 1s : kLockTimeout);;) {
    auto lock = queue::Lock::try_acquire(layout.queue_lock);
    if (lock || lock.error().kind != ErrorKind::locked) return lock;
    if (clock_now() >= next_warning) {
      const Error busy{
          fmt::format("another ringfeed is using {}; feeders that run side by side "
                      "each need their own configuration file or backlog-directory (-b)",
                      layout.root)};
      if (standby == nullptr) return busy;
      log::error("ME {}", busy.message);
      next_warning = clock_now() + 1h;
    }
    // We need not stay for our journal, since whoever holds the queue reads that too.
    const bool has_ended =
        standby != nullptr && standby->ended() && standby->is_main_input(settings);
    if (has_ended || keeper::sleep_unless_stopped(kLockPoll)) {
      return Error{"stopped while waiting for the queue", ErrorKind::cancelled};
    }
  }
}

int feed(const config::Options& options, const SharedSettings& settings, keeper::Standby* standby) {
  set_process_limits();
  if (!settings->site.has_inn() && keeper::is_from_innd(STDIN_FILENO)) {
    log::error("ME config: innd started this feeder, but {}", config::kNoInnAdvice);
  }
  settings->queue_folder = sharing::claim_queue_folder(*settings, options);
  const auto lock = wait_for_lock(*settings, standby);
  if (!lock && lock.error().kind == ErrorKind::cancelled && standby != nullptr)
    return keeper::kExitSuccess;
  if (!lock) return fail(lock.error());
  if (settings->is_send) {
    const auto withdrawn = importer::withdraw_unrepaired(*settings, importer::repair_of(options));
    if (!withdrawn) return fail(withdrawn.error());
  }
  for (bool is_first = true;; is_first = false) {
    const Result<int> exit_code = Worker::run(options, settings, standby);
    if (exit_code) return *exit_code;
    const Error& error = exit_code.error();
    if (standby == nullptr || error.kind != ErrorKind::unsupported) return fail(error);
    // Another worker would fare no better, so this one waits while the keeper journals the input.
    if (is_first) log::error("ME {}; input is being kept", error.message);
    if (standby->ended() || keeper::sleep_unless_stopped(kConfigPoll)) return keeper::kExitFailure;
  }
}

int run_under_keeper(const config::Options& options) {
  const auto standby = keeper::Standby::inherit();
  if (!standby) return fail(standby.error());
  if ((*standby)->only_draining()) return keeper::kExitSuccess;
  const SharedSettings settings = wait_for_settings(options, **standby);
  return settings ? feed(options, settings, standby->get()) : keeper::kExitFailure;
}

}  // namespace

int run(config::Options options, const std::vector<std::string>& arguments) {
  if (options.worker) return run_under_keeper(options);
  if (options.dry_run) return dry_run(options);

  const auto loaded = config::load(options);
  const config::Settings paths = paths_in(loaded, options);
  if (options.drain_and_exit && options.input_file &&
      ::access(paths.input_file.c_str(), R_OK) != 0) {
    return fail(os_error(paths.input_file));
  }
  // With no INN, the log and the pid file are in the backlog directory, so it is made early. A
  // failure is reported when the queue is opened.
  if (loaded && options.send.empty()) (void)make_directories(paths.backlog_directory);
  const bool may_have_channel =
      !options.is_one_shot() && (paths.input_file.empty() || has_channel_beside_funnel(options));
  if (may_have_channel && !options.input_command && file_type(STDIN_FILENO) == S_IFREG) {
    // Standard input is a file, which can be read again after a crash and so needs no journal.
    options.input_file = "/proc/self/fd/0";
  } else if (may_have_channel && (loaded || ::isatty(STDIN_FILENO) == 0)) {
    const auto find_paths = [&] {
      return with_queue_folder(paths_in(config::load(options), options), options);
    };
    return keeper::run_keeper(with_queue_folder(paths, options), find_paths, options, arguments);
  }
  // The input is in files, so it is safe to refuse a broken configuration.
  const auto settings = load_settings(options);
  return settings ? feed(options, *settings, nullptr) : fail(settings.error());
}

}  // namespace ringfeed::app

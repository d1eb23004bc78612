#include "feeder/app/start.h"

#include <malloc.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "feeder/app/exit_code.h"
#include "feeder/app/worker.h"
#include "feeder/config/layout.h"
#include "feeder/config/load.h"
#include "feeder/queue/store/lock.h"
#include "feeder/sharing/choice.h"

namespace ringfeed::app {
namespace {

constexpr Duration kConfigPoll = 500ms;
constexpr Duration kLockPoll = 10ms;
constexpr Duration kLockTimeout = 10s;

using Settings = std::shared_ptr<config::Settings>;

int fail(const Error& error) {
  log::error("ME {}", error.message);
  return kExitFailure;
}

void take_resources() {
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
}

mode_t type_of_standard_input() {
  struct stat status {};
  return ::fstat(STDIN_FILENO, &status) == 0 ? status.st_mode & S_IFMT : 0;
}

// innfeed ignores its channel when it has a funnel file, and innd's lines then go nowhere. An
// `input-file` may have been left in the configuration, whereas an argument was meant.
bool has_channel_beside_funnel(const config::Options& options) {
  if (options.input_command) return false;
  if (options.input_file) return keeper::is_from_innd(STDIN_FILENO);
  return type_of_standard_input() == S_IFSOCK || type_of_standard_input() == S_IFIFO;
}

// A broken configuration still tells most of its paths.
config::Settings paths_in(const Result<config::LoadedSettings>& loaded,
                          const config::Options& options) {
  return loaded ? loaded->settings : config::load_paths_only(options);
}

config::Settings with_queue_folder(config::Settings paths, const config::Options& options) {
  paths.queue_folder = sharing::claim_queue_folder(paths, options);
  return paths;
}

// Exiting would only make innd start us again. The keeper saves the input meanwhile.
Settings wait_for_settings(const config::Options& options, const keeper::Standby& standby) {
  for (std::string reported;;) {
    auto settings = load_settings(options);
    if (settings) return *settings;
    if (std::exchange(reported, settings.error().message) != settings.error().message) {
      open_log(config::load_paths_only(options), options);
      log::error("ME config: {}; input is being kept, and feeding starts once this is mended",
                 reported);
    }
    if (standby.ended() || is_stopped_within(kConfigPoll)) return nullptr;
  }
}

// innd starts a new feeder before the old one has gone. ErrorKind::cancelled if there is no need to
// go on.
Result<queue::Lock> wait_for_lock(const config::Settings& settings,
                                  const keeper::Standby* standby) {
  const config::Layout layout(settings);
  if (auto made = make_directories(layout.root); !made) return made.error();
  for (Instant impatient = clock_now() + kLockTimeout;;) {
    auto lock = queue::Lock::try_acquire(layout.queue_lock);
    if (lock || lock.error().kind != ErrorKind::locked) return lock;
    if (clock_now() >= impatient) {
      const Error busy{
          fmt::format("another ringfeed is using {}; feeders that run side by side "
                      "each need their own configuration file or backlog-directory",
                      layout.root)};
      if (standby == nullptr) return busy;
      log::error("ME {}", busy.message);
      impatient = clock_now() + 1h;
    }
    // Whoever has the queue reads our journal too.
    const bool has_ended = standby != nullptr && standby->ended() && standby->is_needed(settings);
    if (has_ended || is_stopped_within(kLockPoll)) {
      return Error{"stopped while waiting for the queue", ErrorKind::cancelled};
    }
  }
}

int feed(const config::Options& options, const Settings& settings, keeper::Standby* standby) {
  take_resources();
  if (!settings->site.has_inn() && keeper::is_from_innd(STDIN_FILENO)) {
    log::error("ME config: innd started this feeder, but {}", config::kNoInnAdvice);
  }
  settings->queue_folder = sharing::claim_queue_folder(*settings, options);
  const auto lock = wait_for_lock(*settings, standby);
  if (!lock && lock.error().kind == ErrorKind::cancelled && standby != nullptr) return kExitSuccess;
  if (!lock) return fail(lock.error());
  const auto worker = Worker::start(options, settings, standby);
  return worker ? (*worker)->run() : fail(worker.error());
}

int run_under_keeper(const config::Options& options) {
  const auto standby = keeper::Standby::inherit();
  if (!standby) return fail(standby.error());
  if ((*standby)->only_draining()) return kExitSuccess;
  const Settings settings = wait_for_settings(options, **standby);
  return settings ? feed(options, settings, standby->get()) : kExitFailure;
}

}  // namespace

int run(config::Options options, const std::vector<std::string>& arguments) {
  if (options.worker) return run_under_keeper(options);

  const auto loaded = config::load(options);
  const config::Settings paths = paths_in(loaded, options);
  if (options.batch && options.input_file && ::access(paths.input_file.c_str(), R_OK) != 0) {
    return fail(os_error(paths.input_file));
  }
  // With no INN it holds the log and the pid file. A failure is reported when the queue is opened.
  if (loaded) (void)make_directories(paths.backlog_directory);
  const bool may_have_channel = !options.batch && options.send.empty() &&
                                (paths.input_file.empty() || has_channel_beside_funnel(options));
  if (may_have_channel && !options.input_command && type_of_standard_input() == S_IFREG) {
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

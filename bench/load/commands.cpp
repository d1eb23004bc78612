#include "bench/load/commands.h"

#include <cstdlib>
#include <filesystem>

#include "bench/load/channel_writer.h"
#include "bench/load/feeder_setup.h"
#include "bench/load/report.h"
#include "bench/sink/process.h"

namespace ringfeed::load {
namespace {

using sink::print_now;

// A temporary folder, which is removed with all that it holds when this is destroyed.
class ScratchFolder {
 public:
  ScratchFolder() = default;
  ScratchFolder(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    if (!path_.empty()) std::filesystem::remove_all(path_, ignored);
  }

  Result<std::string> create() {
    std::string path = sink::temporary_directory() + "/ringfeed-load.XXXXXX";
    if (::mkdtemp(path.data()) == nullptr) return os_error(path);
    path_ = path;
    return path;
  }

 private:
  std::string path_;
};

SpoolPlan spool_plan_of(const LoadArguments& arguments) {
  SpoolPlan plan = arguments.spool_plan;
  plan.articles = arguments.articles.value_or(plan.articles);
  return plan;
}

Result<std::vector<PeerPlan>> peers_of(const LoadArguments& arguments, Serial in_spool) {
  return plan_peers(arguments.peer_settings, arguments.articles.value_or(in_spool), in_spool);
}

// Adds the end of the feeder's log to `problems`. The log is often the only clue to what went
// wrong, and it is about to be removed with the scratch folder.
void add_log_tail(const std::string& path, std::vector<std::string>& problems) {
  constexpr std::size_t kTailBytes = 1500;
  const auto log = read_file(path, {256 * kMiB});
  if (!log) return;
  std::string_view tail = *log;
  if (tail.size() > kTailBytes) {
    tail.remove_prefix(tail.size() - kTailBytes);
    take_until(tail, '\n');
  }
  while (!tail.empty()) problems.push_back("log: " + printable(take_until(tail, '\n')));
}

Result<TrialResult> prepare_and_run_trial(const LoadArguments& arguments) {
  TrialPlan plan = arguments.trial;
  plan.show_progress = ::isatty(STDERR_FILENO) != 0;
  plan.batch = plan.batch || plan.feeder == FeederKind::innxmit;
  ScratchFolder scratch;
  const auto temporary = scratch.create();
  if (!temporary) return temporary.error();
  plan.work = std::filesystem::absolute(plan.work.empty() ? *temporary : plan.work);

  std::string directory = arguments.spool;
  if (directory.empty()) {
    // Check the peers' settings first, since making a large spool takes a long time.
    const SpoolPlan spool_plan = spool_plan_of(arguments);
    if (const auto peers = peers_of(arguments, spool_plan.articles); !peers) return peers.error();
    directory = *temporary + "/spool";
    if (auto made = make_spool(directory, spool_plan); !made) return made.error();
  }
  const auto spool = GeneratedSpool::open(directory);
  if (!spool) return spool.error();
  auto peers = peers_of(arguments, spool->count());
  if (!peers) return peers.error();
  plan.peers = std::move(*peers);

  auto result = run_trial(plan, *spool);
  if (result && !result->problems.empty() && !sink::interrupted()) {
    add_log_tail(WorkFiles(plan.work).log, result->problems);
  }
  return result;
}

Result<> problems_as_error(const TrialResult& result) {
  if (result.problems.empty()) return {};
  Error error{"the trial failed"};
  for (const std::string& problem : result.problems) error.message += "\n  " + problem;
  return error;
}

}  // namespace

Result<> spool_command(const LoadArguments& arguments) {
  return make_spool(arguments.spool, spool_plan_of(arguments));
}

Result<> feed_command(const LoadArguments& arguments) {
  const auto spool = GeneratedSpool::open(arguments.spool);
  if (!spool) return spool.error();
  const auto peers = peers_of(arguments, spool->count());
  if (!peers) return peers.error();
  Result<> written = ChannelWriter(*spool, *peers, arguments.trial.rate, arguments.trial.gaps)
                         .write_to(STDOUT_FILENO);
  if (!written) return written;
  for (const Instant end = clock_now() + arguments.trial.linger;
       clock_now() < end && !sink::interrupted();) {
    std::this_thread::sleep_for(50ms);
  }
  return {};
}

Result<> run_command(const LoadArguments& arguments) {
  const auto result = prepare_and_run_trial(arguments);
  if (!result) return result.error();
  print_now(arguments.json ? describe_as_json(*result)
                           : describe_peers(*result) + "\n" + describe_costs(*result));
  return problems_as_error(*result);
}

Result<> limit_command(const LoadArguments& arguments) {
  const auto spool = GeneratedSpool::open(arguments.spool);
  if (!spool) return spool.error();
  LimitPlan plan = arguments.limit;
  plan.articles = arguments.articles.value_or(spool->count());
  plan.connections = arguments.trial.connections;
  plan.send_method = arguments.trial.send_method;
  return run_limit(plan, spool->sizes());
}

Result<> demo_command(const LoadArguments& arguments) {
  constexpr Serial kArticles = 20'000;
  constexpr double kSeconds = 3;
  const Serial articles = arguments.articles.value_or(kArticles);
  LoadArguments demo = arguments;
  demo.articles = articles;
  demo.trial.rate = articles / kSeconds;
  demo.peer_settings = {"name=eager", "name=choosy,accept=20,reject=2", "name=late,down=2"};
  print_now(
      fmt::format("Feeding {} generated articles through ringfeed to three peers on this machine:\n"
                  "  eager   takes everything\n"
                  "  choosy  wants one article in five, and rejects a few of those\n"
                  "  late    is down for the first two seconds, and then catches up\n\n",
                  articles));
  const auto result = prepare_and_run_trial(demo);
  if (!result) return result.error();
  print_now(describe_peers(*result));
  if (result->problems.empty()) {
    print_now(fmt::format(
        "\nAll {} offers are accounted for. ringfeed used {:.2f} s of CPU and {:.0f} MB of heap.\n",
        std::uint64_t{articles} * result->peers.size(), in_seconds(result->usage.cpu),
        static_cast<double>(result->usage.peak_heap.bytes) / 1e6));
  }
  return problems_as_error(*result);
}

}  // namespace ringfeed::load

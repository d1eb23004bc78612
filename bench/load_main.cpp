// ringfeed-load: makes spools of generated articles, runs a feeder on them against simulated peers,
// and reports what that cost. This file only parses the command line; load/commands.h does the
// work, and load/trial.h explains how a feeder is measured.
#include <map>

#include "bench/load/commands.h"
#include "bench/load/limit/send_methods.h"
#include "bench/load/live_workloads.h"
#include "bench/peer_flags.h"
#include "bench/sink/process.h"
#include "common/print.h"
#include "common/version.h"

namespace ringfeed::load {
namespace {

constexpr double kSecondsInDay = 86'400;

template <class Enum>
CLI::Option* add_choice(CLI::App& app, const char* flag, Enum& choice,
                        const std::map<std::string, Enum>& names, const char* help) {
  const auto choose = [&choice, names](const std::string& name) { choice = names.at(name); };
  return app.add_option_function<std::string>(flag, choose, help)->check(CLI::IsMember(names));
}

void add_seconds(CLI::App& app, const char* flag, Duration& span, const char* help) {
  const auto set = [&span](const double& seconds) { span = from_seconds(seconds); };
  app.add_option_function<double>(flag, set, help)
      ->check(CLI::Range(0.0, kSecondsInDay).description(""))
      ->type_name("SECONDS");
}

void add_articles(CLI::App& app, LoadArguments& arguments, const char* help) {
  const auto set = [&arguments](const Serial& count) { arguments.articles = count; };
  app.add_option_function<Serial>("-n,--articles", set, help)
      ->check(CLI::Range(Serial{1}, sink::kSerialLimit).description(""))
      ->type_name("COUNT");
}

void add_rate(CLI::App& app, LoadArguments& arguments) {
  app.add_option("--rate", arguments.trial.rate, "Articles a second (as fast as they are taken)")
      ->check(CLI::Range(0.1, 1e9).description(""));
  add_choice(app, "--gaps", arguments.trial.gaps, {{"even", Gaps::even}, {"random", Gaps::random}},
             "With --rate; random writes each line alone, as innd does (even)");
}

// Options take effect in the order in which they are added, so those added later override this one.
void add_workload(CLI::App& app, LoadArguments& arguments, sink::PeerFlags& peers) {
  std::map<std::string, LiveWorkload> by_name;
  for (const LiveWorkload& workload : kLiveWorkloads) by_name.emplace(workload.name, workload);
  const auto choose = [&arguments, &peers, by_name](const std::string& name) {
    const LiveWorkload& workload = by_name.at(name);
    arguments.articles = workload.articles;
    arguments.spool_plan.sizes = workload.size;
    arguments.trial.rate = workload.rate;
    arguments.trial.gaps = Gaps::random;
    arguments.trial.has_default_settings = true;
    peers.set_defaults(workload.peers);
  };
  app.add_option_function<std::string>(
         "--workload", choose, "A live feed, with default settings; other flags override it")
      ->check(CLI::IsMember(by_name));
}

void add_connection_options(CLI::App& app, TrialPlan& trial) {
  const auto set = [&trial](const std::uint32_t& count) {
    trial.connections = count;
    trial.has_default_settings = false;
  };
  app.add_option_function<std::uint32_t>("--connections", set, "To each peer (2)")
      ->check(CLI::Range(1, 500));
  app.add_option("--send-method", trial.send_method, "How the limit sends (copy)")
      ->check(CLI::IsMember(std::vector<std::string>(kSendMethods.begin(), kSendMethods.end())));
}

std::vector<CLI::Option*> add_spool_options(CLI::App& app, SpoolPlan& plan) {
  return {
      app.add_option("--size", plan.sizes,
                     "text, binary, mixed, or a list of BYTES[-BYTES][:WEIGHT] (text)"),
      add_choice(
          app, "--storage", plan.storage,
          {{"cnfs", Storage::cnfs}, {"tradspool", Storage::tradspool}, {"files", Storage::files}},
          "How the articles are stored (cnfs)"),
      app.add_option("--block-size", plan.block_size, "Of the CNFS buffer (4096)")
          ->check(CLI::IsMember({512U, 1024U, 2048U, 4096U, 8192U, 16384U})),
      app.add_option("--groups", plan.groups,
                     "How many folders tradspool's files are spread over (1)")
          ->check(CLI::Range(1, 100'000))};
}

void describe_run(CLI::App& app, LoadArguments& arguments) {
  TrialPlan& trial = arguments.trial;
  auto* spool = app.add_option("--spool", arguments.spool, "A spool made before (a temporary one)");
  add_articles(app, arguments, "For each peer (the whole spool, or 100000)");
  for (CLI::Option* option : add_spool_options(app, arguments.spool_plan)) option->excludes(spool);
  add_rate(app, arguments);
  add_choice(app, "--feeder", trial.feeder,
             {{"ringfeed", FeederKind::ringfeed},
              {"innfeed", FeederKind::innfeed},
              {"innxmit", FeederKind::innxmit},
              {"limit", FeederKind::limit}},
             "What to measure (ringfeed)");
  app.add_option("--program", trial.program, "The feeder's path, if it is not the usual one");
  app.add_flag("--batch", trial.batch, "Feed from batch files (-x), and not through a channel");
  add_connection_options(app, trial);
  app.add_option("--set", trial.settings, "A global setting of innfeed.conf; may be repeated")
      ->type_name("KEY=VALUE");
  app.add_option("--work", trial.work, "Keep the configuration, log and backlog in this folder");
  app.add_flag("--defaults", trial.has_default_settings,
               "Leave the feeder untuned, to choose its own connections")
      ->excludes("--connections");
  auto* target = app.add_option("--target", trial.target_port,
                                "Feed the server at this port, not the sink, until interrupted");
  app.add_option("--target-address", trial.target_address, "That server's address (127.0.0.1)")
      ->check(CLI::ValidIPV4.description(""))
      ->needs(target);
  add_seconds(app, "--linger", trial.linger, "Afterwards, measure the idle feeder for this long");
  add_seconds(app, "--patience", trial.stall_timeout,
              "Give up after this long with no progress (60)");
  app.add_flag("--json", arguments.json, "Report as JSON");
  app.footer(
      "--peer also takes first=N and articles=N, for a part of the spool, and queued=yes, for\n"
      "articles that an earlier run left in the backlog under the same --work.");
}

int run(int argc, char** argv) {
  CLI::App app("Makes spools and feeds, runs a feeder on them, and reports.", "ringfeed-load");
  app.set_version_flag("--version", fmt::format("ringfeed-load {}", version()));
  app.require_subcommand(1);
  LoadArguments arguments;
  sink::PeerFlags peers;
  Result<> (*chosen)(const LoadArguments&) = nullptr;
  const auto add_command = [&](const char* name, auto command, const char* help) -> CLI::App& {
    return *app.add_subcommand(name, help)->callback([&chosen, command] { chosen = command; });
  };

  auto& demo = add_command("demo", demo_command, "Watch ringfeed feed three local peers");
  add_articles(demo, arguments, "How many (20000)");

  auto& trial = add_command("run", run_command, "Measure a feeder against simulated peers");
  add_workload(trial, arguments, peers);
  describe_run(trial, arguments);
  peers.add_to(trial);

  auto& spool = add_command("spool", spool_command, "Make a spool of generated articles");
  spool.add_option("FOLDER", arguments.spool, "A new or empty folder")->required();
  add_articles(spool, arguments, "How many (100000)");
  add_spool_options(spool, arguments.spool_plan);

  auto& feed = add_command("feed", feed_command, "Print a spool's lines as innd would");
  feed.add_option("SPOOL", arguments.spool, "A spool's folder")->required();
  feed.add_option_function<std::vector<std::string>>(
          "PEER",
          [&](const std::vector<std::string>& names) {
            for (const std::string& name : names) arguments.peer_settings.push_back("name=" + name);
          },
          "The names on each line")
      ->required();
  add_articles(feed, arguments, "How many (all)");
  add_rate(feed, arguments);
  add_seconds(feed, "--linger", arguments.trial.linger,
              "Keep the output open this long afterwards");

  auto& limit = add_command("limit", limit_command, "Write a ready-made TAKETHIS stream");
  limit.add_option("SPOOL", arguments.spool, "A spool's folder")->required();
  limit.add_option("--port", arguments.limit.ports, "On 127.0.0.1; may be repeated")->required();
  add_articles(limit, arguments, "How many (all)");
  add_connection_options(limit, arguments.trial);
  limit.add_flag("--wait", arguments.limit.wait, "Start at a byte on stdin, and exit at its end");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (trial.parsed()) arguments.peer_settings = peers.settings();
  sink::prepare_process();
  const Result<> result = chosen(arguments);
  if (!result) print_error(fmt::format("ringfeed-load: {}\n", result.error().message));
  return result ? 0 : 1;
}

}  // namespace
}  // namespace ringfeed::load

int main(int argc, char** argv) { return ringfeed::load::run(argc, argv); }

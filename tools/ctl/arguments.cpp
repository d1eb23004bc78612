#include "tools/ctl/arguments.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <cstdio>

#include "common/print.h"
#include "common/text.h"
#include "common/version.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

using control::Verb;

constexpr int kUsageExit = 2;

// Adds an argument that refuses an empty word. An unset shell variable gives one, and in a Request
// it would mean every peer or every article.
CLI::Option* add_word(CLI::App* command, const std::string& name, const char* help,
                      const std::function<void(const std::string&)>& take) {
  const auto checked = [name, take](const std::string& word) {
    if (word.empty()) throw CLI::ValidationError(name, "cannot be empty");
    take(word);
  };
  return command->add_option_function<std::string>(name, checked, help)->type_name("");
}

// The brackets need quoting in a shell, so they may be left out.
std::string bracketed(const std::string& id) { return id.starts_with('<') ? id : "<" + id + ">"; }

class CommandLineParser {
 public:
  CommandLineParser() {
    app_.set_help_flag("-h,--help", "Print this help");
    app_.set_version_flag("-v,--version", fmt::format("ringfeedctl {}", version()),
                          "Print the version");
    app_.fallthrough()->require_subcommand(0, 1);
    add_word(&app_, "-c,--config", "The feeder's -c, if it has one",
             [this](const std::string& path) { result_.feeder.config_file = path; })
        ->type_name("FILE");
    add_word(&app_, "-b,--backlog-directory", "The feeder's -b, if it has one",
             [this](const std::string& path) { result_.feeder.backlog_directory = path; })
        ->type_name("DIR");
    define_status_commands();
    define_control_commands();
    define_queue_commands();
    define_resend();
    define_other_commands();
    app_.footer("Exits with 0 on success, 1 on failure and 2 for a mistake on the command line.");
  }

  std::variant<Arguments, int> parse(int argc, const char* const* argv) {
    // CLI11 takes the words in reverse order.
    std::vector<std::string> words(std::reverse_iterator(argv + argc),
                                   std::reverse_iterator(argv + std::min(argc, 1)));
    if (!words.empty() && words.back() == "help") {
      words.pop_back();
      words.insert(words.begin(), "--help");
    }
    try {
      app_.parse(words);
      if (app_.get_subcommands().empty()) throw CLI::RequiredError("A command");
    } catch (const CLI::Success& done) {
      return app_.exit(done);
    } catch (const CLI::ParseError& error) {
      print_error(fmt::format("ringfeedctl: {}\n", complaint(error)));
      // To a monitor, 2 would mean that the feeder is down.
      if (result_.command != Subcommand::check) return kUsageExit;
      return report_unknown(Error{error.what()});
    }
    return result_;
  }

 private:
  std::string complaint(const CLI::ParseError& error) const {
    if (!app_.get_subcommands().empty()) {
      return fmt::format("{}\nTry 'ringfeedctl {} --help'.", printable(error.what()),
                         app_.get_subcommands().front()->get_name());
    }
    const std::vector<std::string> unused = app_.remaining();
    const bool is_unknown_command = !unused.empty() && !unused.front().starts_with('-');
    return printable(is_unknown_command ? "there is no command " + unused.front() : error.what()) +
           "\n'ringfeedctl --help' lists the commands.";
  }

  CLI::App* add(CLI::App* parent, const char* name, const char* help, Subcommand command,
                Verb verb = {}) {
    return parent->add_subcommand(name, help)
        ->preparse_callback([this, command, verb](std::size_t) {
          result_.command = command;
          result_.request.verb = verb;
        });
  }

  CLI::Option* add_peer(CLI::App* command, const char* help = "Only this peer") {
    return add_word(command, "PEER", help,
                    [this](const std::string& name) { result_.request.peer = name; });
  }

  CLI::Option* add_id(CLI::App* command, const char* help) {
    return add_word(command, "MESSAGE-ID", help,
                    [this](const std::string& id) { result_.request.message_id = bracketed(id); });
  }

  CLI::Option* add_verb(CLI::App* command, const char* flag, const char* help, Verb verb) {
    return command->add_flag_callback(
        flag, [this, verb] { result_.request.verb = verb; }, help);
  }

  void add_json(CLI::App* command) { command->add_flag("--json", result_.json, "As JSON"); }

  static void add_seconds(CLI::App* command, const char* flag, const char* help, Duration& target) {
    const auto take = [flag, &target](const double& seconds) {
      if (seconds >= 0.1 && seconds <= 86400) {
        target = from_seconds(seconds);
      } else {
        throw CLI::ValidationError(flag, "takes 0.1 to 86400 seconds");
      }
    };
    command->add_option_function<double>(flag, take, help)->type_name("SECONDS");
  }

  void define_status_commands() {
    auto* status = add(&app_, "status", "Show how each peer is doing, and what limits it",
                       Subcommand::status, Verb::status);
    add_peer(status);
    add_verb(status, "--json", "As JSON", Verb::status_json)
        ->excludes(add_verb(status, "--brief", "One line for each peer", Verb::status_table));

    auto* top = add(&app_, "top", "Watch the peers live; q leaves", Subcommand::top);
    add_seconds(top, "-d,--interval", "Between updates; 1 unless given", result_.interval);
    top->add_option("-n,--count", result_.frames, "Leave after this many updates")
        ->type_name("N")
        ->check(CLI::Range(1, 1'000'000'000).description(""));

    auto* check = add(&app_, "check", "Say whether all is well, as a plugin for Nagios or Icinga",
                      Subcommand::check);
    add_peer(check);
    check->add_flag("-q,--quiet", result_.is_quiet, "Print nothing if all is well");
    check->footer("Exits with 0 for OK, 1 for WARNING, 2 for CRITICAL and 3 for UNKNOWN.");

    add_peer(
        add(&app_, "debug", "Show a peer's commands and replies as they pass", Subcommand::debug),
        "Its name in the configuration")
        ->required();
    add_id(add(&app_, "trace", "Say what has become of an article at each peer", Subcommand::trace),
           "The article")
        ->required();
    auto* stats = add(&app_, "stats", "Show each peer's totals by day", Subcommand::stats);
    add_peer(stats);
    stats->add_option("--days", result_.days, "Only the last N days, today included")
        ->type_name("N")
        ->check(CLI::Range(1, 1'000'000).description(""));
    add_json(stats);
  }

  void define_control_commands() {
    add_peer(add(&app_, "pause", "Stop sending, and queue instead", Subcommand::ask, Verb::pause));
    add_peer(add(&app_, "resume", "Undo pause, and go on with old news that is held",
                 Subcommand::ask, Verb::resume));
    add_peer(add(&app_, "retry", "Reconnect and retry now", Subcommand::ask, Verb::retry));
    add(&app_, "reload", "Read the configuration again", Subcommand::ask, Verb::reload);
  }

  void define_queue_commands() {
    auto* queue = add(&app_, "queue", "Count each peer's backlog; list, find and edit it",
                      Subcommand::show_queue);
    queue->require_subcommand(0, 1);
    add_json(queue);
    queue->callback([this] {
      if (result_.json && result_.command == Subcommand::edit_queue) {
        throw CLI::ValidationError("--json", "is only for the commands that read the queue");
      }
    });
    add_peer(add(queue, "list", "List the backlog", Subcommand::list));
    add_id(add(queue, "find", "Say which peers an article is queued for", Subcommand::find),
           "The article")
        ->required();
    add_peer(add(queue, "aside", "List what was set aside, and why", Subcommand::aside));

    auto* requeue = add(queue, "requeue", "Offer again what was set aside", Subcommand::edit_queue,
                        Verb::requeue);
    auto* drop = add(queue, "drop", "Give up on one article, or on much or all of a peer's backlog",
                     Subcommand::edit_queue, Verb::drop);
    for (CLI::App* edit : {requeue, drop}) add_peer(edit, "Only this peer; may be left out");
    add_id(requeue, "Only this article");
    auto* id = add_id(drop, "The article");
    auto* all = drop->add_flag("--all")->description("Every article of PEER")->excludes(id);
    auto* resent = drop->add_flag_callback(
                           "--resent", [this] { result_.request.argument = control::kResent; },
                           "Those of PEER that 'resend' has queued")
                       ->excludes(id)
                       ->excludes(all);
    add_word(drop, "--older-than", "Those of PEER that have waited longer, such as 12h or 3d",
             [this](const std::string& text) { take_age(text); })
        ->type_name("AGE")
        ->excludes(id)
        ->excludes(all)
        ->excludes(resent);
    add_verb(drop, "--aside", "From what was set aside, not from the backlog", Verb::drop_aside);
    requeue->callback([this] { allow_id_alone(); });
    drop->callback([this, all] {
      allow_id_alone();
      const control::Request& request = result_.request;
      const bool drops_many = (all->count() > 0 && all->as<bool>()) || !request.argument.empty();
      if (drops_many ? request.peer.empty() : request.message_id.empty()) {
        throw CLI::ValidationError(
            "drop", "takes [PEER] MESSAGE-ID, or PEER and one of --all, --older-than and --resent");
      }
    });
    auto* move = add(queue, "move", "Give one peer's articles to another, as after a rename",
                     Subcommand::edit_queue, Verb::move);
    add_word(move, "OLD", "The peer that has them", [this](const std::string& name) {
      result_.request.peer = name;
    })->required();
    add_word(move, "NEW", "A peer in the configuration", [this](const std::string& name) {
      result_.request.argument = name;
    })->required();
    move->callback([this] {
      if (result_.request.peer == result_.request.argument) {
        throw CLI::ValidationError("move", "takes two different peers");
      }
    });
    add(queue, "compact", "Give the queue's free space back to the file system",
        Subcommand::edit_queue, Verb::compact);
  }

  void take_age(const std::string& text) {
    const std::optional<Seconds> age = parse_age(text);
    if (!age) {
      throw CLI::ValidationError("--older-than",
                                 "takes a number and a unit, such as 90m, 12h or 3d");
    }
    result_.request.argument = std::to_string(std::min<Seconds::rep>(age->count(), UINT32_MAX));
  }

  // In "[PEER] MESSAGE-ID", a single word is parsed as PEER. If it has an @ or a bracket, which no
  // peer's name has, it is the message-id.
  void allow_id_alone() {
    control::Request& request = result_.request;
    if (request.message_id.empty() && request.peer.find_first_of("<@") != std::string::npos) {
      request.message_id = bracketed(std::exchange(request.peer, {}));
    }
  }

  void define_resend() {
    ResendRequest& request = result_.resend;
    auto* resend = add(&app_, "resend", "Queue articles from this server's history for a peer",
                       Subcommand::resend);
    add_word(resend, "PEER", "Its name in the configuration and in newsfeeds",
             [&request](const std::string& name) { request.peer = name; })
        ->required();
    resend->add_option("MESSAGE-ID", request.message_ids, "Only these articles")->type_name("");
    const auto add_time = [resend](const char* flag, const char* help, std::optional<Instant>& to) {
      add_word(resend, flag, help, [flag, &to](const std::string& text) {
        const Result<Instant> time = parse_time(text, wall_now());
        if (!time) throw CLI::ValidationError(flag, time.error().message);
        to = *time;
      })->type_name("TIME");
    };
    add_time("--since", "Arrived then or later: '2024-03-01 14:00', or an age such as 2d",
             request.since);
    add_time("--until", "Arrived before then", request.until);
    add_word(resend, "--newsgroups", "Only these of the peer's groups; '*' for all",
             [&request](const std::string& patterns) { request.set_newsgroups(patterns); })
        ->type_name("PATTERNS");
    resend->add_flag("--dry-run", request.is_dry_run, "List the message-ids, and queue nothing");
    resend->add_flag("--keep-going", request.keeps_going,
                     "Go on even if the peer rejects nearly all");
    resend->callback([&request] {
      for (std::string& id : request.message_ids) id = bracketed(id);
      if (auto valid = request.check(); !valid) {
        throw CLI::ValidationError("resend", valid.error().message);
      }
    });
  }

  void define_other_commands() {
    add(&app_, "export", "Move the backlog into files that innfeed sends",
        Subcommand::export_backlog);
    auto* probe = add(&app_, "probe", "Connect to each peer, log in, and say what is wrong",
                      Subcommand::probe);
    add_peer(probe, "Only this peer, step by step");
    add_seconds(probe, "-t,--timeout", "Give up after this long; 30 unless given", result_.timeout);
  }

  CLI::App app_{"Watches and steers ringfeed.\n", "ringfeedctl"};
  Arguments result_;
};

}  // namespace

std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv) {
  return CommandLineParser().parse(argc, argv);
}

}  // namespace ringfeed::ctl

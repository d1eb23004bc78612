#include "feeder/config/options.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>

#include "common/print.h"
#include "common/text.h"
#include "common/version.h"
#include "feeder/config/keys/values.h"

namespace ringfeed::config {
namespace {

constexpr int kUsageExit = 2;
constexpr int kMaxPaths = 1 << 24;

constexpr const char* kSummary =
    "Feeds Usenet articles to peers, in place of innfeed.\n"
    "Reads lines of \"TOKEN <message-id> PEER...\" from standard input, or follows FILE.\n";

constexpr const char* kFooter =
    "INN's paths come from inn.conf, if there is one. Unless $INNCONF names it, it is\n"
    "looked for in $NEWSETC, $NEWSHOME/etc, /etc/news and /usr/local/news/etc.\n"
    "Exits with 0 on success, 1 on failure and 2 for a mistake on the command line.";

// CLI11 takes an argument such as "[a,b]" for a list, by rules that differ between its versions. To
// prevent that, the closing bracket is replaced by NUL, which no argument can hold, and is put back
// after parsing.
std::string hide_bracket(std::string argument) {
  if (argument.ends_with(']')) argument.back() = '\0';
  return argument;
}

std::string restore_bracket(std::string value) {
  if (value.ends_with('\0')) value.back() = ']';
  return value;
}

// Reads a flag's number by the rules of a key.
double number_for(const std::string& flag, std::string_view key_name, const std::string& text) {
  const KeySpec& key = *find_key(key_name);
  const auto value = parse_value(key, text);
  if (!value) throw CLI::ValidationError(flag, "takes " + value.error().message);
  if (value->number < key.range.min || value->number > key.range.max) {
    throw CLI::ValidationError(flag, fmt::format("takes {} to {}", key.range.min, key.range.max));
  }
  return value->number;
}

// As with getopt, a flag may be repeated, and the last one counts.
CLI::Option* add_value(CLI::App& app, const std::string& names, const char* type, const char* help,
                       const std::function<void(const std::string&)>& take) {
  const auto restore_and_take = [take](const std::string& text) { take(restore_bracket(text)); };
  return app.add_option_function<std::string>(names, restore_and_take, help)
      ->type_name(type)
      ->take_last();
}

CLI::Option* add_text(CLI::App& app, const std::string& names, const char* type, const char* help,
                      std::optional<std::string>& target) {
  return add_value(app, names, type, help, [&target, names](const std::string& text) {
    if (text.empty()) throw CLI::ValidationError(names, "cannot be empty");
    target = text;
  });
}

void add_size(CLI::App& app, const std::string& names, const char* help,
              std::optional<ByteSize>& target) {
  add_value(app, names, "BYTES", help, [&target, names](const std::string& text) {
    target = ByteSize{static_cast<std::uint64_t>(number_for(names, "backlog-limit", text))};
  });
}

void define_input_flags(CLI::App& app, Options& options) {
  auto* file = add_text(app, "FILE", "", "A funnel file to follow", options.input_file);
  file->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  app.add_flag("-x,--batch", options.drain_and_exit, "Send the backlog, then exit");
  add_text(app, "-s,--input-command", "COMMAND", "Read the lines from this shell command",
           options.input_command);
  auto* send =
      app.add_option("--send", options.send,
                     "Send articles, batches, mboxes, archives and folders; - is standard input");
  send->type_name("PATH...");
  send->expected(1, kMaxPaths)->allow_extra_args(false)->take_all();
  app.add_option("--peer", options.peers, "With --send: only to this peer; may be repeated")
      ->type_name("NAME")
      ->allow_extra_args(false);
  app.add_flag("--dry-run", options.dry_run, "With --send: check and count, but send nothing");
  app.add_flag("--repair", options.repair,
               "With --send: convert old articles so that a current server takes them");
  app.add_flag("--keep-going", options.keep_going,
               "With --send: go on even if a peer rejects nearly all");
  app.add_flag("-y,--dynamic-peers", options.dynamic_peers,
               "Make a peer of any unknown name in the input");
}

// Checked here, since CLI11's own exclusions clutter the help.
void require_one_input(const Options& options) {
  const bool from_file = options.drain_and_exit || options.input_file;
  if (options.input_command && from_file) {
    throw CLI::ValidationError("-s cannot be used with -x or a funnel file");
  }
  if (!options.send.empty() && (from_file || options.input_command)) {
    throw CLI::ValidationError("--send cannot be used with -s, -x or a funnel file");
  }
  if (options.send.empty() && (options.dry_run || !options.peers.empty())) {
    throw CLI::ValidationError("--peer and --dry-run need --send");
  }
  if (options.send.empty() && (options.repair || options.keep_going)) {
    throw CLI::ValidationError("--repair and --keep-going need --send");
  }
}

void define_flags(CLI::App& app, Options& options) {
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("-v,--version", fmt::format("ringfeed {}", version()), "Print the version");
  app.footer(kFooter);
  app.get_formatter()->column_width(34);

  add_text(app, "-c,--config", "FILE", "Read this instead of innfeed.conf", options.config_file);
  app.add_flag("-C,--check", options.check, "Check that the feeder would work, then exit");
  app.add_flag("--show", options.show_settings, "With -C: print each setting and its origin");
  define_input_flags(app, options);
  add_text(app, "-a,--news-spool", "DIR", "Where article file names start from",
           options.spool_directory);
  add_text(app, "-b,--backlog-directory", "DIR", "Where the queue is kept",
           options.backlog_directory);
  add_size(app, "-e,--backlog-limit", "Trim each peer's backlog to this", options.backlog_limit);
  add_text(app, "-l,--log-file", "FILE", "Write the log here", options.log_file);
  add_text(app, "-p,--pid-file", "FILE", "Write the process id here", options.pid_file);
  add_text(app, "-S,--status-file", "FILE", "Write the status here", options.status_file);
  add_value(app, "-d,--debug-level", "LEVEL", "Log more detail", [&](const std::string& text) {
    options.debug_level = static_cast<int>(number_for("-d,--debug-level", "debug-level", text));
  });
  app.add_flag("-m,--log-missing", options.log_missing, "Log each article that the spool lacks");
  app.add_flag("-z,--connection-stats", options.connection_stats,
               "Log statistics for each connection too");
  app.add_flag("-M,--no-mmap", options.no_mmap, "Accepted for innfeed's sake; not needed");
  add_size(app, "-o,--article-memory", "Accepted for innfeed's sake; not needed",
           options.article_memory);
  app.add_flag("--worker", options.worker)->group("");
}

// Throws what CLI11 throws.
void parse(CLI::App& app, const std::vector<std::string>& arguments, Options& options) {
  define_flags(app, options);
  std::vector<std::string> reversed;
  std::transform(arguments.rbegin(), arguments.rend(), std::back_inserter(reversed), hide_bracket);
  app.parse(reversed);
  for (std::string& path : options.send) path = restore_bracket(path);
  require_one_input(options);
  if (options.show_settings) options.check = true;
}

// Newer versions of CLI11 put the program's name before some messages.
std::string describe_usage_error(const CLI::ParseError& error) {
  constexpr std::string_view kName = "ringfeed: ";
  const std::string_view text = error.what();
  return printable(text.substr(text.starts_with(kName) ? kName.size() : 0));
}

}  // namespace

std::variant<Options, int> parse_options(int argc, const char* const* argv) {
  Options options;
  CLI::App app(kSummary, "ringfeed");
  try {
    parse(app, {argv + std::min(argc, 1), argv + argc}, options);
  } catch (const CLI::Success& done) {
    return app.exit(done);
  } catch (const CLI::ParseError& error) {
    print_error(fmt::format("ringfeed: {}\nTry 'ringfeed --help'.\n", describe_usage_error(error)));
    return kUsageExit;
  }
  return options;
}

Result<Options> parse_arguments(const std::vector<std::string>& arguments) {
  Options options;
  CLI::App app(kSummary, "ringfeed");
  try {
    parse(app, arguments, options);
  } catch (const CLI::Success&) {
    return Error{"it would print its help or its version, and exit"};
  } catch (const CLI::ParseError& error) {
    return Error{describe_usage_error(error)};
  }
  return options;
}

}  // namespace ringfeed::config

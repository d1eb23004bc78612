// Parses the feeder's command line: innfeed's flags, their long forms, and ringfeed's own. Options
// holds them as they were typed, and load() combines them with the files. Any thread may call these
// functions.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::config {

struct Options {
  std::optional<std::string> spool_directory;    // -a
  std::optional<std::string> backlog_directory;  // -b
  std::optional<std::string> config_file;        // -c
  std::optional<int> debug_level;                // -d
  std::optional<ByteSize> backlog_limit;         // -e
  std::optional<std::string> log_file;           // -l
  std::optional<ByteSize> article_memory;        // -o
  std::optional<std::string> pid_file;           // -p
  std::optional<std::string> input_command;      // -s
  std::optional<std::string> status_file;        // -S
  std::optional<std::string> input_file;         // FILE: the funnel file
  bool check = false;                            // -C
  bool show_settings = false;                    // --show, with -C
  bool log_missing = false;                      // -m
  bool no_mmap = false;                          // -M
  bool drain_and_exit = false;                   // -x
  bool dynamic_peers = false;                    // -y
  bool connection_stats = false;                 // -z
  std::vector<std::string> send;                 // --send; "-" is standard input
  std::vector<std::string> peers;                // --peer, with --send
  bool dry_run = false;                          // --dry-run, with --send
  bool repair = false;                           // --repair, with --send
  bool keep_going = false;                       // --keep-going, with --send
  bool worker = false;  // --worker: how the keeper starts its child; not in --help

  // Whether this is a run of -x or --send, which ends when its work is done.
  bool is_one_shot() const { return drain_and_exit || !send.empty(); }

  // Whether --peer leaves this peer out of the run.
  bool excludes(std::string_view peer) const {
    return !peers.empty() && std::ranges::find(peers, peer) == peers.end();
  }
};

// Returns the options, or else an exit code, once it has printed the help, the version or a usage
// error.
std::variant<Options, int> parse_options(int argc, const char* const* argv);

// For the flags of a command in newsfeeds, without the program's name. It prints nothing.
Result<Options> parse_arguments(const std::vector<std::string>& arguments);

}  // namespace ringfeed::config

// Parses ringfeedctl's command line. Only the main thread calls it.
#pragma once

#include <cstdint>
#include <variant>

#include "common/clock.h"
#include "feeder/config/options.h"
#include "feeder/control/protocol.h"
#include "feeder/report/daily_files.h"
#include "tools/ctl/resend/request.h"

namespace ringfeed::ctl {

enum class Subcommand {
  ask,  // pause, resume, retry and reload: one request to the feeder
  status,
  top,
  check,
  debug,
  trace,
  stats,
  edit_queue,  // queue requeue, queue drop, queue move and queue compact
  show_queue,  // queue, with nothing after it
  list,
  find,
  aside,
  export_backlog,
  resend,
  probe
};

struct Arguments {
  config::Options feeder;  // -c and -b
  Subcommand command{};
  control::Request request;  // its verb counts only for ask, status and edit_queue

  bool json = false;             // stats, and the commands that read the queue
  bool is_quiet = false;         // check
  int days = report::kDaysKept;  // stats
  Duration interval = 1s;        // top
  std::uint64_t frames = 0;      // top; 0 for no end
  Duration timeout = 30s;        // probe
  ResendRequest resend;
};

// Returns the arguments, or else an exit code, once it has printed the help, the version or a usage
// error.
std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv);

}  // namespace ringfeed::ctl

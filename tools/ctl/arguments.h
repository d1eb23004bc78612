// ringfeedctl's command line.
#pragma once

#include <cstdint>
#include <variant>

#include "common/clock.h"
#include "feeder/config/options.h"
#include "feeder/control/protocol.h"

namespace ringfeed::ctl {

enum class Subcommand {
  ask,
  top,
  edit_queue,
  show_queue,
  list,
  find,
  aside,
  export_backlog,
  probe
};

struct Arguments {
  config::Options feeder;  // -c and -b
  Subcommand command{};
  control::Request request;  // the peer and message-id, and for ask and edit_queue the verb

  Duration interval = 1s;    // top
  std::uint64_t frames = 0;  // top; 0 for no end
  Duration timeout = 30s;    // probe
};

// After --help, --version or a mistake, this has printed what it should, and gives the exit code.
std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv);

}  // namespace ringfeed::ctl

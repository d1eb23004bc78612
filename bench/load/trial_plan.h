// What a trial (see trial.h) is to run: which feeder, with which settings, against which peers. It
// is a plain value, and does not change once the trial has started.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/load/peer_plan.h"

namespace ringfeed::load {

enum class FeederKind { ringfeed, innfeed, innxmit, limit };

// How lines are spaced when there is a rate.
enum class Gaps {
  even,   // lines that fall due together are written together
  random  // exponential gaps, and a write for each line, as from innd
};

struct TrialPlan {
  FeederKind feeder = FeederKind::ringfeed;
  std::string program;                // the feeder's path; empty for the usual one
  bool batch = false;                 // the input is batch files made beforehand, and not a channel
  std::uint32_t connections = 2;      // to each peer
  bool has_default_settings = false;  // the feeder is not tuned, and chooses its own connections
  std::vector<std::string> settings;  // KEY=VALUE, for innfeed.conf
  std::string send_method = "copy";   // used by the limit only

  std::vector<PeerPlan> peers;
  std::uint16_t target_port = 0;  // if not 0, feed this port and not the sink
  std::string target_address = "127.0.0.1";
  double rate = 0;  // articles a second; 0: unlimited
  Gaps gaps = Gaps::even;

  std::string work;              // for the feeder's configuration, logs and backlog
  Duration linger{};             // how long to measure the idle feeder afterwards
  Duration stall_timeout = 60s;  // give up after this long with no progress (--patience)
  bool show_progress = false;
};

}  // namespace ringfeed::load

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/load/peer_plan.h"

namespace ringfeed::load {

enum class FeederKind { ringfeed, innfeed, innxmit, limit };

// One run of one feeder.
struct TrialPlan {
  FeederKind feeder = FeederKind::ringfeed;
  std::string program;  // if not the usual one
  bool batch = false;   // from files made beforehand, and not from a channel
  std::uint32_t connections = 2;
  std::vector<std::string> settings;  // KEY=VALUE, for innfeed.conf
  std::string send_method = "copy";   // the limit's

  std::vector<PeerPlan> peers;
  std::uint16_t target_port = 0;  // a server on loopback that takes the sink's place
  double rate = 0;                // articles a second; 0: unlimited

  std::string work;  // for the feeder's configuration, logs and backlog
  Duration linger{};
  Duration stall_timeout = 60s;  // how long a trial may make no progress
  bool show_progress = false;
};

}  // namespace ringfeed::load

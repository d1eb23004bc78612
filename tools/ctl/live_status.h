// What a running feeder says of its peers, for the commands that also work without one. Only the
// main thread uses this.
#pragma once

#include <map>
#include <string>

#include "tools/ctl/target.h"

namespace ringfeed::ctl {

// The fields of the same names in `status --json`.
struct LivePeer {
  std::string trouble;
  std::string limit;
  std::string last_deferral;
};

// By name. It is empty if no feeder answers within two seconds.
std::map<std::string, LivePeer> live_peers(const config::Layout& layout);

}  // namespace ringfeed::ctl

// From the flags, inn.conf and innfeed.conf to Settings.
#pragma once

#include <string>
#include <vector>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::config {

struct LoadedSettings {
  Settings settings;
  std::vector<std::string> warnings;  // each "file:line: cause"
};

// The error is "file:line: cause".
Result<LoadedSettings> load(const Options& options);

// For when load() fails: no peers, and the paths as well as the broken files still tell them,
// so that input can be kept and the error logged.
Settings load_paths_only(const Options& options);

// A peer with every key at its default.
PeerSettings default_peer(const std::string& name);

}  // namespace ringfeed::config

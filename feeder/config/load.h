// Loads Settings from the flags, inn.conf, innfeed.conf and newsfeeds. This is how the rest of the
// program reads its configuration, at the start and at each reload; configuration.h describes the
// steps.
//
// Any thread may call these functions. They wait for the disk, and they neither log nor write.
#pragma once

#include <string>
#include <vector>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::config {

struct LoadedSettings {
  Settings settings;
  std::vector<std::string> warnings;  // each is "file:line: cause"
};

// Fails with the first error, as "file:line: cause". Mistakes count among the warnings.
Result<LoadedSettings> load(const Options& options);

// For when load() fails. Returns settings with no peers, and with the best guess at each path that
// the broken files allow, so that input can be kept and the error logged.
Settings load_paths_only(const Options& options);

// A peer with every key at its default.
PeerSettings default_peer(const std::string& name);

}  // namespace ringfeed::config

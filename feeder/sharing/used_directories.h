// A list of the backlog directories that feeders have used, so that a queue is not forgotten when
// `backlog-directory` changes. It is a file with one path on each line: "ringfeed.directories" in
// INN's pathdb or, with no INN, ".ringfeed.directories" beside the configuration file.
#pragma once

#include <string>
#include <vector>

#include "feeder/config/settings.h"

namespace ringfeed::sharing {

// The usual directory is always looked at, and so is not listed. Feeding goes on without the list
// where it cannot be written.
void remember_directory(const config::Settings& settings);

// Those of the list that still exist.
std::vector<std::string> used_directories(const config::Settings& settings);

}  // namespace ringfeed::sharing

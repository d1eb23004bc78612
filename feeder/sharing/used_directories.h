// A list of the backlog directories that feeders have used, so that a survey still finds a queue
// after `backlog-directory` has changed. It is a file with one path on each line:
// "ringfeed.directories" in INN's pathdb or, with no INN, ".ringfeed.directories" beside the
// configuration file.
//
// Any thread that may wait for the disk can use it.
#pragma once

#include <string>
#include <vector>

#include "feeder/config/settings.h"

namespace ringfeed::sharing {

// Adds the feeder's backlog directory, unless it is the default one, which a survey always looks
// at. A failure to write is ignored, since feeding does not depend on the list.
void remember_directory(const config::Settings& settings);

// Returns the listed directories that still exist.
std::vector<std::string> used_directories(const config::Settings& settings);

}  // namespace ringfeed::sharing

// The commands that are more than one question to the feeder. Each prints its own results.
#pragma once

#include "tools/ctl/arguments.h"
#include "tools/ctl/site.h"

namespace ringfeed::ctl {

Result<> top(const Site& site, const Arguments& arguments);

// For show_queue, list, find and aside, which read the queue's files and need no feeder.
Result<> read_queue(const Site& site, const Arguments& arguments);

// Through the feeder if one runs, and under the queue's lock if not.
Result<> edit_queue(const Site& site, const control::Request& request);

Result<> export_backlog(const Site& site);

// Reads the configuration itself, as the feeder's user.
Result<> probe(const config::Options& options, const std::string& peer, Duration timeout);

}  // namespace ringfeed::ctl

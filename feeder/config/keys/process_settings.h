// Turns the outermost Scope into the part of Settings that concerns the whole process. Flags
// override the file, inn.conf supplies what neither sets, and every path is made absolute.
//
// Faults are added to the findings, and the paths are filled in regardless. Any thread may call
// these functions. They may wait for the disk.
#pragma once

#include <string>

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"
#include "feeder/config/options.h"

namespace ringfeed::config {

// Returns the absolute path of the configuration file, which need not exist.
std::string find_config_file(const Options& options, const InnSite& site);

// Fills in everything but the peers and what comes from newsfeeds. Leaves the effective values in
// `global`, for -C --show and for the peers to inherit.
Settings resolve_process(Scope& global, const std::string& config_file, const Options& options,
                         const InnSite& site, Findings& findings);

// innd spills lines that it cannot write to a channel into a file named after the newsfeeds entry.
// Unless `spill-file` is set, this puts the files of the feeder's own entries in place of the
// default. `entries` is the whole of newsfeeds.
void resolve_spill_files(Scope& global, Settings& settings,
                         const std::vector<NewsfeedsEntry>& entries,
                         const std::vector<NewsfeedsEntry>& own_entries);

}  // namespace ringfeed::config

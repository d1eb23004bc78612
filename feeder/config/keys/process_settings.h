// Settles the keys that concern the whole process: flags over the file, and paths made absolute.
#pragma once

#include <string>

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"
#include "feeder/config/options.h"

namespace ringfeed::config {

std::string find_config_file(const Options& options, const InnSite& site);

// Everything but the peers. Amends `global` to match.
Settings resolve_process(Scope& global, const std::string& config_file, const Options& options,
                         const InnSite& site, Findings& findings);

// Unless `spill-file` is set, the spill files are those of the feeder's own entries in newsfeeds.
void resolve_spill_files(Scope& global, Settings& settings,
                         const std::vector<NewsfeedsEntry>& entries,
                         const std::vector<NewsfeedsEntry>& own_entries);

}  // namespace ringfeed::config

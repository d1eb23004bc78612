// One pass over the flags and the files, with all that load() and -C want to know of it.
#pragma once

#include <vector>

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"
#include "feeder/config/options.h"

namespace ringfeed::config {

struct Configuration {
  Findings findings;
  Settings settings;  // after an error, only the paths can be trusted
  Scope global;
  std::vector<Scope> peers;  // in the order of settings.peers; only with --show

  // With no INN the path is empty, and there are no entries.
  std::string newsfeeds_path;
  Result<std::vector<NewsfeedsEntry>> newsfeeds = std::vector<NewsfeedsEntry>();
  std::vector<NewsfeedsEntry> own_entries;
};

Configuration read_configuration(const Options& options, const ReadFile& reader);

}  // namespace ringfeed::config

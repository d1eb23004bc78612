// Reads the whole configuration, and keeps all that was learnt on the way. load() passes on only
// the Settings, whereas -C also needs the findings, the origin of each value, and newsfeeds. The
// steps are:
//
// 1. inn_site.h finds inn.conf, which gives INN's directories.
// 2. syntax/parser.h turns innfeed.conf into a tree of blocks.
// 3. keys/scope.h checks each block's values against the table in keys/keys.h, and applies
//    inheritance.
// 4. keys/process_settings.h and keys/peer_settings.h add the flags, check keys against each other,
//    and fill in Settings.
// 5. newsfeeds.h finds the entries that give this feeder its input, and the other feeders.
//
// Reading always returns a result, and whatever is wrong is in its findings. Any thread may call
// it. It waits for the disk, and neither logs nor writes.
#pragma once

#include <vector>

#include "feeder/config/inn_site.h"
#include "feeder/config/keys/scope.h"
#include "feeder/config/options.h"

namespace ringfeed::config {

struct Configuration {
  Findings findings;
  Settings settings;         // after an error, only the paths can be trusted
  Scope global;              // the keys outside all blocks
  std::vector<Scope> peers;  // in the order of settings.peers; only with --show

  // With no INN the path is empty, and there are no entries.
  std::string newsfeeds_path;
  Result<std::vector<NewsfeedsEntry>> newsfeeds = std::vector<NewsfeedsEntry>();
  std::vector<NewsfeedsEntry> own_entries;  // from find_own_entries()
};

Configuration read_configuration(const Options& options, const ReadFile& reader);

}  // namespace ringfeed::config

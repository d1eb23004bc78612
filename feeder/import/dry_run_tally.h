// Takes the StagingWriter's place in a dry run. It stores no article, and only counts those that
// each peer would get. To tell repeats it keeps some 60 bytes of memory for each message-id.
//
// Only the Stager's thread uses it.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "feeder/import/relay.h"
#include "feeder/import/staged_ids.h"

namespace ringfeed::importer {

class DryRunTally {
 public:
  // Follows the rules of StagingWriter::add().
  Staged add(const RelayedArticle& article, std::span<const std::string_view> peers);

  const std::map<std::string, std::uint64_t>& articles_by_peer() const { return by_peer_; }

 private:
  using PeerNames = std::set<std::string>;
  struct Seen {
    std::uint64_t checksum = 0;
    const PeerNames* peers = nullptr;  // in `peer_sets_`
  };

  std::unordered_map<std::uint64_t, Seen> seen_;  // by the hash of the message-id
  std::set<PeerNames> peer_sets_;                 // few, since most articles go to the same peers
  const PeerNames* latest_ = nullptr;
  std::map<std::string, std::uint64_t> by_peer_;
};

}  // namespace ringfeed::importer

#include "feeder/import/dry_run_tally.h"

#include <xxhash.h>

#include <algorithm>

namespace ringfeed::importer {

Staged DryRunTally::add(const RelayedArticle& article, std::span<const std::string_view> peers) {
  const auto hash = [](std::string_view text) { return XXH3_64bits(text.data(), text.size()); };
  const std::uint64_t checksum = hash(article.wire.view());
  Seen& seen = seen_.try_emplace(hash(article.message_id), Seen{checksum}).first->second;
  if (seen.checksum != checksum) return Staged::other_text;

  // Nearly every article is new, and goes to the same peers as the one before.
  if (seen.peers == nullptr && latest_ != nullptr &&
      std::is_permutation(latest_->begin(), latest_->end(), peers.begin(), peers.end())) {
    for (const std::string& peer : *latest_) ++by_peer_[peer];
    seen.peers = latest_;
    return Staged::yes;
  }
  PeerNames served = seen.peers != nullptr ? *seen.peers : PeerNames();
  const std::size_t served_before = served.size();
  for (const std::string_view peer : peers) {
    const auto [name, is_new] = served.emplace(peer);
    if (is_new) ++by_peer_[*name];
  }
  seen.peers = latest_ = &*peer_sets_.insert(std::move(served)).first;
  return seen.peers->size() > served_before ? Staged::yes : Staged::repeated;
}

}  // namespace ringfeed::importer

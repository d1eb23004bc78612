#include "feeder/queue/store/claims.h"

#include <algorithm>

namespace ringfeed::queue {

void Claims::add_bitmap(PeerId peer, ChunkId chunk, const Bitmap& slots, bool current) {
  Claim& claim = chunks_[chunk].claims[peer];
  if (current) claim = {slots, slots};
  if (claim.certain.empty()) claim.possible |= slots;
}

void Claims::add_holders(ChunkId chunk, const Bitmap& stored, std::vector<PeerId> peers) {
  chunks_[chunk].stored = stored;
  chunks_[chunk].holders = std::move(peers);
}

void Claims::add_entries_without_key(const Block& block) {
  Keyless& keyless = keyless_.emplace_back(Keyless{block.slots()});
  if (keyless.slots.empty()) return;
  keyless.arrived = {block[keyless.slots.lowest()].arrived, block[keyless.slots.highest()].arrived};
}

void Claims::fill_gaps(const std::map<PeerId, std::uint64_t>& waiting) {
  replace_lost_bitmaps(waiting);
  std::map<Bitmap, std::pair<std::vector<Keyless*>, std::vector<ChunkId>>> by_slots;
  for (Keyless& block : keyless_) by_slots[block.slots].first.push_back(&block);
  for (const auto& [id, chunk] : chunks_) {
    if (!chunk.has_entries) by_slots[chunk.stored].second.push_back(id);
  }
  for (auto& [slots, alike] : by_slots) find_keys(alike.first, alike.second);
}

void Claims::replace_lost_bitmaps(const std::map<PeerId, std::uint64_t>& waiting) {
  std::map<PeerId, std::uint64_t> counts;
  for (const auto& [id, chunk] : chunks_) {
    for (const auto& [peer, claim] : chunk.claims) counts[peer] += claim.possible.count();
    for (const PeerId peer : chunk.holders) {
      if (!chunk.claims.contains(peer)) counts[peer] += chunk.stored.count();
    }
  }
  for (auto& [id, chunk] : chunks_) {
    for (const PeerId peer : chunk.holders) {
      const bool adds_up = waiting.contains(peer) && waiting.at(peer) == counts[peer];
      chunk.claims.try_emplace(peer, Claim{adds_up ? chunk.stored : Bitmap(), chunk.stored});
    }
  }
}

void Claims::find_keys(std::vector<Keyless*>& blocks, const std::vector<ChunkId>& candidates) {
  if (blocks.empty() || blocks.size() > candidates.size()) return;
  std::stable_sort(blocks.begin(), blocks.end(),
                   [](const Keyless* a, const Keyless* b) { return a->arrived < b->arrived; });
  for (std::size_t i = 0; i < blocks.size(); ++i) blocks[i]->key = candidates[i];
  if (blocks.size() < candidates.size()) return share_claims(candidates);
  for (std::size_t first = 0, end = 0; first < blocks.size(); first = end) {
    while (end < blocks.size() && blocks[end]->arrived == blocks[first]->arrived) ++end;
    share_claims(std::span(candidates).subspan(first, end - first));
  }
}

void Claims::share_claims(std::span<const ChunkId> candidates) {
  ByPeer shared;
  for (const ChunkId id : candidates) {
    for (const auto& [peer, claim] : chunks_[id].claims) shared[peer].possible |= claim.possible;
  }
  for (auto& [peer, claim] : shared) {
    claim.certain = claim.possible;
    for (const ChunkId id : candidates) {
      claim.certain = claim.certain & chunks_[id].claims[peer].certain;
    }
  }
  for (const ChunkId id : candidates) chunks_[id].claims = shared;
}

std::optional<ChunkId> Claims::key_of(std::size_t entries_without_key) const {
  return entries_without_key < keyless_.size() ? keyless_[entries_without_key].key : std::nullopt;
}

Claims::ByPeer Claims::take(ChunkId chunk, const Bitmap& slots) {
  ByPeer taken;
  for (auto& [peer, claim] : chunks_[chunk].claims) {
    taken[peer] = {claim.certain & slots, claim.possible & slots};
    claim = {claim.certain & ~slots, claim.possible & ~slots};
  }
  return taken;
}

}  // namespace ringfeed::queue

#include "feeder/queue/store/recipient_resolver.h"

#include <algorithm>

namespace ringfeed::queue {

void RecipientResolver::add_bitmap(PeerId peer, ChunkId chunk, const Bitmap& slots, bool current) {
  OwedSlots& owed_slots = chunks_[chunk].owed[peer];
  if (current) owed_slots = {slots, slots};
  if (owed_slots.certain.empty()) owed_slots.possible |= slots;
}

void RecipientResolver::add_holders(ChunkId chunk, const Bitmap& stored,
                                    std::vector<PeerId> peers) {
  chunks_[chunk].stored = stored;
  chunks_[chunk].holders = std::move(peers);
}

void RecipientResolver::add_entries_without_key(const Block& block) {
  KeylessBlock& keyless = keyless_.emplace_back(KeylessBlock{block.slots()});
  if (keyless.slots.empty()) return;
  keyless.arrived = {block[keyless.slots.lowest()].arrived, block[keyless.slots.highest()].arrived};
}

void RecipientResolver::fill_gaps(const std::map<PeerId, std::uint64_t>& waiting) {
  replace_lost_bitmaps(waiting);
  std::map<Bitmap, std::pair<std::vector<KeylessBlock*>, std::vector<ChunkId>>> by_slots;
  for (KeylessBlock& block : keyless_) by_slots[block.slots].first.push_back(&block);
  for (const auto& [id, chunk] : chunks_) {
    if (!chunk.has_entries) by_slots[chunk.stored].second.push_back(id);
  }
  for (auto& [slots, alike] : by_slots) find_keys(alike.first, alike.second);
}

void RecipientResolver::replace_lost_bitmaps(const std::map<PeerId, std::uint64_t>& waiting) {
  std::map<PeerId, std::uint64_t> counts;
  for (const auto& [id, chunk] : chunks_) {
    for (const auto& [peer, owed_slots] : chunk.owed) counts[peer] += owed_slots.possible.count();
    for (const PeerId peer : chunk.holders) {
      if (!chunk.owed.contains(peer)) counts[peer] += chunk.stored.count();
    }
  }
  for (auto& [id, chunk] : chunks_) {
    for (const PeerId peer : chunk.holders) {
      const bool adds_up = waiting.contains(peer) && waiting.at(peer) == counts[peer];
      chunk.owed.try_emplace(peer, OwedSlots{adds_up ? chunk.stored : Bitmap(), chunk.stored});
    }
  }
}

// `blocks` and `candidates` all have the same slots, and the candidates are in order.
void RecipientResolver::find_keys(std::vector<KeylessBlock*>& blocks,
                                  const std::vector<ChunkId>& candidates) {
  if (blocks.empty() || blocks.size() > candidates.size()) return;
  std::ranges::stable_sort(blocks, {}, &KeylessBlock::arrived);
  for (std::size_t i = 0; i < blocks.size(); ++i) blocks[i]->key = candidates[i];
  if (blocks.size() < candidates.size()) {
    // Some blocks are lost altogether, so any of these could belong to any candidate.
    keep_what_all_agree_on(candidates);
    return;
  }
  // Only blocks with equal arrival times could be in the wrong order.
  for (std::size_t first = 0, end = 0; first < blocks.size(); first = end) {
    while (end < blocks.size() && blocks[end]->arrived == blocks[first]->arrived) ++end;
    keep_what_all_agree_on(std::span(candidates).subspan(first, end - first));
  }
}

// For chunks that cannot be told apart. In each of them, a slot becomes possible if it was possible
// in any, and stays certain only if it was certain in all.
void RecipientResolver::keep_what_all_agree_on(std::span<const ChunkId> candidates) {
  OwedByPeer shared;
  for (const ChunkId id : candidates) {
    for (const auto& [peer, owed_slots] : chunks_[id].owed) {
      shared[peer].possible |= owed_slots.possible;
    }
  }
  for (auto& [peer, owed_slots] : shared) {
    owed_slots.certain = owed_slots.possible;
    for (const ChunkId id : candidates) {
      owed_slots.certain = owed_slots.certain & chunks_[id].owed[peer].certain;
    }
  }
  for (const ChunkId id : candidates) chunks_[id].owed = shared;
}

std::optional<ChunkId> RecipientResolver::key_of(std::size_t entries_without_key) const {
  return entries_without_key < keyless_.size() ? keyless_[entries_without_key].key : std::nullopt;
}

RecipientResolver::OwedByPeer RecipientResolver::take(ChunkId chunk, const Bitmap& slots) {
  OwedByPeer taken;
  for (auto& [peer, owed_slots] : chunks_[chunk].owed) {
    taken[peer] = {owed_slots.certain & slots, owed_slots.possible & slots};
    owed_slots = {owed_slots.certain & ~slots, owed_slots.possible & ~slots};
  }
  return taken;
}

}  // namespace ringfeed::queue

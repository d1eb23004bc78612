// Works out, from the rows that are left of a damaged queue, which peers are owed which entries.
//
// Some groups must not reach some peers, so a guess is never passed off as a fact. There are two
// kinds of gap:
//
// - A peer's bitmap is lost. The chunk's holders still name the peer, but not its entries. All the
//   stored entries of such chunks are certain if their number is just what the peer's total lacks.
// - A chunk's entries are found without their key. They belong to one of the chunks that lack
//   entries and stored the same slots, and their arrival times give the order among those. Where
//   that leaves a choice, a slot is certain only if every candidate has it for that peer.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "feeder/queue/block.h"

namespace ringfeed::queue {

class RecipientResolver {
 public:
  struct OwedSlots {
    Bitmap certain;
    Bitmap possible;  // includes the certain ones
  };
  using OwedByPeer = std::map<PeerId, OwedSlots>;

  // A bitmap that is not `current` may be from an earlier commit.
  void add_bitmap(PeerId peer, ChunkId chunk, const Bitmap& slots, bool current);
  void add_holders(ChunkId chunk, const Bitmap& stored, std::vector<PeerId> peers);
  void add_entries(ChunkId chunk) { chunks_[chunk].has_entries = true; }
  // They are numbered from 0 in the order of these calls.
  void add_entries_without_key(const Block& block);

  // Call it once all has been added. `waiting` has the totals that could be read.
  void fill_gaps(const std::map<PeerId, std::uint64_t>& waiting);

  std::optional<ChunkId> key_of(std::size_t entries_without_key) const;
  // Each slot is given out only once.
  OwedByPeer take(ChunkId chunk, const Bitmap& slots);

 private:
  struct ChunkFacts {
    OwedByPeer owed;
    Bitmap stored;
    std::vector<PeerId> holders;
    bool has_entries = false;
  };
  struct KeylessBlock {
    Bitmap slots;
    std::pair<Instant, Instant> arrived;  // the first and the last
    std::optional<ChunkId> key;
  };

  void replace_lost_bitmaps(const std::map<PeerId, std::uint64_t>& waiting);
  void find_keys(std::vector<KeylessBlock*>& blocks, const std::vector<ChunkId>& candidates);
  void keep_what_all_agree_on(std::span<const ChunkId> candidates);

  std::map<ChunkId, ChunkFacts> chunks_;
  std::vector<KeylessBlock> keyless_;
};

}  // namespace ringfeed::queue

// Works out, from the rows that are left of a damaged queue, which peers are owed which entries.
// Only the salvage uses it, on one thread: first the add calls, then fill_gaps(), then key_of() and
// take().
//
// Some newsgroups must not reach some peers, so the answer keeps what is certain apart from what is
// only possible. Two kinds of loss can be made good.
//
// A peer's bitmap is lost. The chunk's holders record still names the peer, but does not say which
// entries it was owed, so every stored entry is possible. If counting all of those, in all such
// chunks, gives exactly the peer's stored total, then it was owed them all, and they are certain.
//
// A chunk's entries are found without their key. LMDB keeps a large value on pages of its own,
// which can outlive the page with the key. Such a block belongs to one of the chunks that lack
// entries and whose holders record lists the same slots. Chunks are numbered in order of arrival,
// so the arrival times match the blocks to those chunks. Where that still leaves a choice, a slot
// is certain for a peer only if it is certain in every candidate.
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

  // `current` is false if the row may be left over from an earlier commit. Such a bitmap makes
  // slots only possible, and counts only if there is no current one.
  void add_bitmap(PeerId peer, ChunkId chunk, const Bitmap& slots, bool current);
  void add_holders(ChunkId chunk, const Bitmap& stored, std::vector<PeerId> peers);
  // Records that the entries of this chunk were found with their key.
  void add_entries(ChunkId chunk) { chunks_[chunk].has_entries = true; }
  // These blocks are numbered from 0, in the order of the calls.
  void add_entries_without_key(const Block& block);

  // `waiting` has each peer's total of waiting articles, if that could be read.
  void fill_gaps(const std::map<PeerId, std::uint64_t>& waiting);

  // The chunk of the block with that number, or nothing if it cannot be told.
  std::optional<ChunkId> key_of(std::size_t entries_without_key) const;
  // Who is owed these slots of the chunk. Each slot is given out only once, since the scan may find
  // several versions of a chunk.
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

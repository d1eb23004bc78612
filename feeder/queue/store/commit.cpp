#include "feeder/queue/store/commit.h"

#include <algorithm>
#include <map>
#include <unordered_map>

namespace ringfeed::queue {

using format::Holders;
using format::key;
using format::seal;
using format::unseal;

namespace {

// All that one commit does to one chunk.
struct ChunkChange {
  struct ForPeer {
    Bitmap added;
    Bitmap removed;
  };
  std::vector<const Block*> blocks;
  std::unordered_map<PeerId, ForPeer> peers;
};

std::map<ChunkId, ChunkChange> by_chunk(const Changes& changes) {
  std::map<ChunkId, ChunkChange> chunks;
  for (const auto& arrival : changes.arrivals) {
    ChunkChange& chunk = chunks[arrival->chunk];
    chunk.blocks.push_back(arrival->block.get());
    for (const auto& recipient : arrival->recipients) {
      chunk.peers[recipient.peer].added |= recipient.slots;
    }
  }
  for (const auto& [peer, chunk, slots] : changes.waiting_added) {
    chunks[chunk].peers[peer].added |= slots;
  }
  for (const auto& [peer, chunk, slots] : changes.waiting_removed) {
    chunks[chunk].peers[peer].removed |= slots;
  }
  return chunks;
}

class ChangeWriter {
 public:
  ChangeWriter(lmdb::Transaction& txn, const format::Tables& tables) : txn_(txn), tables_(tables) {}

  void write(const Changes& changes) {
    for (const auto& [peer, name] : changes.new_peers) {
      if (txn_.get(tables_.peers, key(peer))) continue;
      txn_.put(tables_.peers, key(peer), seal(Totals(), name));
      txn_.put(tables_.notes, format::name_note(peer), name);
    }
    for (const Damage& damage : changes.damage) quarantine(damage);
    for (const auto& [chunk, change] : by_chunk(changes)) write_chunk(chunk, change);
    if (!changes.arrivals.empty()) advance_next(txn_, tables_, changes.arrivals.back()->end());
    write_retries(changes);
    write_asides(changes);
    for (const auto& [name, value] : changes.notes) {
      if (value.empty()) {
        txn_.erase(tables_.notes, name);
      } else {
        txn_.put(tables_.notes, name, value);
      }
    }
    write_totals();
  }

 private:
  // Empty if the row is absent or damaged.
  Bitmap waiting(PeerId peer, ChunkId chunk) const {
    const auto record = unseal<Bitmap>(txn_.get(tables_.waiting, key(peer, chunk)));
    return record ? record->head : Bitmap();
  }

  Holders read_holders(ChunkId chunk) const {
    const auto value = txn_.get(tables_.holders, key(chunk));
    if (auto intact = Holders::decode(value)) return std::move(*intact);
    Holders holders;
    if (value) {
      // The record is damaged. The peers' bitmaps tell who the holders are, and any slot may be
      // stored.
      holders.stored = ~Bitmap();
      txn_.scan(tables_.peers, {}, [&](lmdb::Row row) {
        const PeerId peer = format::peer_in(row.key);
        holders.set(peer, !waiting(peer, chunk).empty());
        return true;
      });
    }
    return holders;
  }

  void write_chunk(ChunkId chunk, const ChunkChange& change) {
    Holders holders = read_holders(chunk);
    const bool was_stored = !holders.peers.empty();
    for (const auto& [peer, slots] : change.peers) {
      const Bitmap before = was_stored ? waiting(peer, chunk) : Bitmap();
      const Bitmap after = (before | slots.added) & ~slots.removed;
      if (after == before) continue;
      deltas_[peer].waiting += std::uint64_t{after.count()} - before.count();
      holders.set(peer, !after.empty());
      if (after.empty()) {
        txn_.erase(tables_.waiting, key(peer, chunk));
      } else {
        txn_.put(tables_.waiting, key(peer, chunk), seal(after));
      }
    }
    if (holders.peers.empty()) {
      txn_.erase(tables_.chunks, key(chunk));
      txn_.erase(tables_.holders, key(chunk));
      return;
    }
    write_entries(chunk, change, holders);
    txn_.put(tables_.holders, key(chunk), holders.encode());
  }

  // Appends the new entries. If more than a third of the stored entries are then needed by no peer,
  // it drops those.
  void write_entries(ChunkId chunk, const ChunkChange& change, Holders& holders) {
    for (const Block* block : change.blocks) holders.stored |= block->slots();
    Bitmap needed;
    const auto is_sparse = [&] { return 3 * needed.count() < 2 * holders.stored.count(); };
    // This stops as soon as enough entries are known to be needed, so `needed` is complete only if
    // the chunk is sparse.
    for (auto peer = holders.peers.begin(); peer != holders.peers.end() && is_sparse(); ++peer) {
      needed |= waiting(*peer, chunk);
    }
    const bool drops_unneeded = is_sparse();
    if (!drops_unneeded && change.blocks.empty()) return;
    std::string bytes(txn_.get(tables_.chunks, key(chunk)).value_or(""));
    for (const Block* block : change.blocks) bytes += block->bytes();
    if (drops_unneeded) {
      bytes = Block::decode(bytes, needed).bytes();
      holders.stored = needed;
    }
    txn_.put(tables_.chunks, key(chunk), bytes);
  }

  void write_retries(const Changes& changes) {
    for (const Changes::NewRetry& retry : changes.retries_added) {
      const std::string row = key(retry.peer, retry.key);
      if (!txn_.get(tables_.retries, row)) ++deltas_[retry.peer].retrying;
      txn_.put(tables_.retries, row, seal(retry.history, retry.entry));
    }
    for (const auto& [peer, retry] : changes.retries_removed) {
      const bool existed = txn_.erase(tables_.retries, key(peer, retry));
      if (existed) --deltas_[peer].retrying;
    }
  }

  void write_asides(const Changes& changes) {
    for (const auto& [peer, aside] : changes.asides_added) {
      const std::string row = key(peer, aside.sequence);
      if (!txn_.get(tables_.aside, row)) ++deltas_[peer].aside;
      txn_.put(tables_.aside, row,
               seal(format::AsideHead{aside.time, aside.entry.size()}, aside.entry + aside.reason));
    }
    for (const auto& [peer, sequence] : changes.asides_removed) {
      const bool existed = txn_.erase(tables_.aside, key(peer, sequence));
      if (existed) --deltas_[peer].aside;
    }
  }

  // Copies a damaged record to the `damaged` table, and erases the original unless it is a chunk.
  void quarantine(const Damage& damage) {
    txn_.put(tables_.damaged, static_cast<char>(damage.kind) + damage.key, damage.value);
    if (damage.kind == Damage::Kind::chunk) return;  // its intact entries are still needed
    const bool is_retry = damage.kind == Damage::Kind::retry;
    const lmdb::Table table = is_retry ? tables_.retries : tables_.waiting;
    // The row may have been written anew since the damage was seen.
    if (txn_.get(table, damage.key) != damage.value) return;
    txn_.erase(table, damage.key);
    const PeerId peer = format::peer_in(damage.key);
    if (is_retry) {
      --deltas_[peer].retrying;
      return;
    }
    // Nobody knows how many bits the bitmap had, so the peer's total stays too high.
    const ChunkId chunk{format::key_part(damage.key, sizeof peer)};
    Holders holders = read_holders(chunk);
    holders.set(peer, false);
    txn_.put(tables_.holders, key(chunk), holders.encode());
    // The chunk may be erased now. Its entries are kept with the bitmap, which means nothing
    // without them.
    const std::string entries(txn_.get(tables_.chunks, key(chunk)).value_or(""));
    txn_.put(tables_.damaged, static_cast<char>(Damage::Kind::chunk) + key(chunk), entries);
    write_chunk(chunk, {});
  }

  void write_totals() {
    for (const auto& [peer, delta] : deltas_) {
      const auto record = unseal<Totals>(txn_.get(tables_.peers, key(peer)));
      if (!record) continue;
      const Totals totals{record->head.waiting + delta.waiting,
                          record->head.retrying + delta.retrying, record->head.aside + delta.aside};
      txn_.put(tables_.peers, key(peer),
               seal(checked_totals(txn_, tables_, peer, totals), record->tail));
    }
  }

  lmdb::Transaction& txn_;
  const format::Tables& tables_;
  std::map<PeerId, Totals> deltas_;  // what to add to each total; a decrease wraps around
};

}  // namespace

void write_changes(lmdb::Transaction& txn, const format::Tables& tables, const Changes& changes) {
  ChangeWriter(txn, tables).write(changes);
}

void advance_next(lmdb::Transaction& txn, const format::Tables& tables, Sequence next) {
  const auto stored = unseal<Sequence>(txn.get(tables.meta, format::kNextKey));
  if (!stored || stored->head < next) txn.put(tables.meta, format::kNextKey, seal(next));
}

Totals checked_totals(const lmdb::Transaction& txn, const format::Tables& tables, PeerId peer,
                      Totals totals) {
  const auto checked = [&](lmdb::Table table, std::uint64_t total) -> std::uint64_t {
    bool has_rows = false;
    txn.scan(table, key(peer), [&](lmdb::Row row) {
      has_rows = format::peer_in(row.key) == peer;
      return false;
    });
    return has_rows ? std::max<std::int64_t>(static_cast<std::int64_t>(total), 1) : 0;
  };
  return {checked(tables.waiting, totals.waiting), checked(tables.retries, totals.retrying),
          checked(tables.aside, totals.aside)};
}

}  // namespace ringfeed::queue

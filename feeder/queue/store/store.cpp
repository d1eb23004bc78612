#include "feeder/queue/store/store.h"

#include <algorithm>

#include <fmt/format.h>

#include "common/text.h"
#include "feeder/queue/resent_ranges.h"
#include "feeder/queue/store/commit.h"

namespace ringfeed::queue {

using format::key;
using format::peer_in;
using format::unseal;

namespace {

constexpr std::array<std::pair<const char*, lmdb::Table format::Tables::*>, 9> kTableNames{{
    {"meta", &format::Tables::meta},
    {"peers", &format::Tables::peers},
    {"chunks", &format::Tables::chunks},
    {"holders", &format::Tables::holders},
    {"waiting", &format::Tables::waiting},
    {"retries", &format::Tables::retries},
    {"aside", &format::Tables::aside},
    {"damaged", &format::Tables::damaged},
    {"notes", &format::Tables::notes},
}};

Damage damaged(Damage::Kind kind, lmdb::Row row) {
  return {kind, std::string(row.key), std::string(row.value)};
}

// If the record is damaged, the name comes from its second copy, and each total is 1 or 0 according
// to whether there are any rows.
PeerRecord read_peer(const lmdb::Transaction& txn, const format::Tables& tables, lmdb::Row row) {
  PeerRecord peer{.id = peer_in(row.key)};
  const auto record = unseal<Totals>(row.value);
  peer.name =
      record ? record->tail : txn.get(tables.notes, format::name_note(peer.id)).value_or("");
  if (peer.name.empty()) peer.name = stand_in_name(peer.id);
  peer.totals = record ? record->head : checked_totals(txn, tables, peer.id, {});
  return peer;
}

}  // namespace

std::string stand_in_name(PeerId peer) { return fmt::format("damaged-{}", number(peer)); }

Error unknown_format(const std::string& directory, std::string_view version) {
  return {fmt::format("{}: the queue has format version {}, and this ringfeed reads only "
                      "version {}; use the newer ringfeed that wrote it",
                      directory, printable(version), kFormatVersion),
          ErrorKind::unsupported};
}

Result<std::unique_ptr<Store>> Store::open(const std::string& directory, lmdb::Access access) {
  auto environment = lmdb::Environment::open(directory, access);
  if (!environment) return environment.error();
  auto store = std::make_unique<Store>();
  store->environment_ = std::move(*environment);
  if (auto opened = store->open_tables(access); !opened) return opened.error();
  if (store->environment_->was_short()) {
    // The file lacks its last pages. That is harmless if they were free, and damage otherwise.
    if (auto checked = store->verify(); !checked) return checked.error();
    // LMDB's own list of free pages must be checked too, and only a write reads it.
    if (auto checked = store->write_version(); !checked) return checked.error();
  }
  return store;
}

Result<> Store::verify() {
  return environment_->read([&](lmdb::Transaction& txn) {
    for (const auto& named : kTableNames) {
      txn.scan(tables_.*named.second, {}, [](lmdb::Row) { return true; });
    }
  });
}

// Creates any missing table and writes the version. On an existing queue it changes nothing, and so
// serves as an empty commit.
Result<> Store::write_version() {
  return environment_->write(
      [&](lmdb::Transaction& txn) {
        for (const auto& [name, table] : kTableNames) (void)txn.create_table(name);
        txn.put(*txn.find_table("meta"), format::kVersionKey, std::to_string(kFormatVersion));
      },
      lmdb::Space::reserve);
}

Result<bool> Store::checkpoint() {
  if (checkpointed_commit_ == environment_->last_commit()) return false;
  for (int header = 0; header < 2; ++header) {
    if (auto written = write_version(); !written) return written.error();
  }
  checkpointed_commit_ = environment_->last_commit();
  return true;
}

Result<> Store::open_tables(lmdb::Access access) {
  std::optional<std::string> version;
  Result<> read = environment_->read([&](lmdb::Transaction& txn) {
    for (const auto& [name, table] : kTableNames) {
      tables_.*table = txn.find_table(name).value_or(lmdb::Table{});
    }
    if (tables_.meta != lmdb::Table{}) version = txn.get(tables_.meta, format::kVersionKey);
  });
  if (!read) return read;
  if (version && parse_integer<unsigned>(*version) > kFormatVersion) {
    return unknown_format(environment_->directory(), *version);
  }
  const auto is_open = [this](const auto& named) { return tables_.*named.second != lmdb::Table{}; };
  if (version == std::to_string(kFormatVersion) && std::ranges::all_of(kTableNames, is_open)) {
    return {};
  }
  // The first commit makes the tables and the version together, so only a new file may lack them.
  if (environment_->last_commit() > 0) {
    return Error{environment_->directory() + ": a table or the version is missing",
                 ErrorKind::damaged};
  }
  if (access == lmdb::Access::read_only) return os_error(environment_->directory(), ENOENT);
  if (auto made = write_version(); !made) return made;
  return open_tables(access);
}

Result<Summary> Store::summary() {
  Summary contents;
  const Result<> read = environment_->read([&](lmdb::Transaction& txn) {
    txn.scan(tables_.peers, {}, [&](lmdb::Row row) {
      PeerRecord& peer = contents.peers.emplace_back(read_peer(txn, tables_, row));
      const auto last = txn.last_below(tables_.retries, key(peer.id, RetryKey{kNever}));
      if (last && peer_in(last->key) == peer.id) peer.last_due = format::retry_in(last->key).due;
      return true;
    });
    txn.scan(tables_.notes, {}, [&](lmdb::Row row) {
      if (!row.key.starts_with(format::kNamePrefix)) contents.notes.emplace(row.key, row.value);
      return true;
    });
    if (const auto next = unseal<Sequence>(txn.get(tables_.meta, format::kNextKey))) {
      contents.next = next->head;
    } else if (const auto last = txn.last_below(tables_.chunks, key(chunk_of(kEndOfQueue)))) {
      contents.next = sequence_of(ChunkId{format::key_part(last->key, 0)}, kChunkSlots);
    }
  });
  if (!read) return read.error();
  return contents;
}

Result<> Store::apply(const Changes& changes, lmdb::Space space) {
  return environment_->write([&](lmdb::Transaction& txn) { write_changes(txn, tables_, changes); },
                             space);
}

Result<> Store::reserve_numbers_below(Sequence next) {
  return environment_->write([&](lmdb::Transaction& txn) { advance_next(txn, tables_, next); });
}

Result<WaitingRead> Store::read_waiting(PeerId peer, Sequence from, Sequence to,
                                        std::size_t enough) {
  constexpr std::size_t kMaxChunks = 256;
  WaitingRead result{.resume = to};
  std::size_t entries = 0;
  const Result<> read = environment_->read([&](lmdb::Transaction& txn) {
    txn.scan(tables_.waiting, key(peer, chunk_of(from)), [&](lmdb::Row row) {
      const ChunkId chunk{format::key_part(row.key, sizeof peer)};
      if (peer_in(row.key) != peer || sequence_of(chunk, 0) >= to) return false;
      if (entries >= enough || result.chunks.size() >= kMaxChunks) {
        result.resume = sequence_of(chunk, 0);
        return false;
      }
      const auto bitmap = unseal<Bitmap>(row.value);
      if (!bitmap) result.damage.push_back(damaged(Damage::Kind::bitmap, row));
      const Bitmap slots = bitmap ? bitmap->head & Bitmap::between(chunk, from, to) : Bitmap();
      if (slots.empty()) return true;
      result.chunks.push_back({chunk, slots, load_block(txn, chunk, slots, result.damage)});
      entries += slots.count();
      return true;
    });
  });
  if (!read) return read.error();
  return result;
}

// Returns a block with at least those of `slots` that are intact. If any is not, it adds the chunk
// to `damage`.
std::shared_ptr<const Block> Store::load_block(const lmdb::Transaction& txn, ChunkId chunk,
                                               const Bitmap& slots, std::vector<Damage>& damage) {
  CachedBlock& cached = cached_blocks_[number(chunk) % cached_blocks_.size()];
  const auto covers = [&](const Block& block) { return (slots & ~block.slots()).empty(); };
  {
    const std::lock_guard lock(cache_mutex_);
    auto block = cached.chunk == chunk ? cached.block.lock() : nullptr;
    if (block && covers(*block)) return block;
  }
  const std::string chunk_key = key(chunk);
  const std::string_view bytes = txn.get(tables_.chunks, chunk_key).value_or("");
  // A peer that is owed few of a chunk's entries should not pin them all in memory.
  const bool sparse = slots.count() < kChunkSlots / 4;
  auto block = std::make_shared<const Block>(Block::decode(bytes, sparse ? slots : ~Bitmap()));
  if (!covers(*block)) damage.push_back(damaged(Damage::Kind::chunk, {chunk_key, bytes}));
  if (!sparse) {
    const std::lock_guard lock(cache_mutex_);
    cached = {chunk, block};
  }
  return block;
}

Result<RetryRead> Store::read_retries(PeerId peer, RetryKey from, Instant horizon) {
  RetryRead result{.resume = from};
  auto block = std::make_shared<Block>();
  const Result<> read = environment_->read([&](lmdb::Transaction& txn) {
    txn.scan(tables_.retries, key(peer, from), [&](lmdb::Row row) {
      if (peer_in(row.key) != peer) return false;
      const RetryKey retry = format::retry_in(row.key);
      if (retry.due > horizon || result.rows.size() == kChunkSlots) {
        result.next_due = retry.due;
        return false;
      }
      result.resume = {retry.due, Sequence{number(retry.sequence) + 1}};
      const auto record = unseal<RetryHistory>(row.value);
      const Block alone = Block::decode(record ? record->tail : "");
      if (alone.slots().test(0)) {
        block->add(result.rows.size(), alone[0]);
        result.rows.push_back({retry, record->head});
      } else {
        result.damage.push_back(damaged(Damage::Kind::retry, row));
      }
      return true;
    });
  });
  if (!read) return read.error();
  result.block = std::move(block);
  return result;
}

Result<std::vector<Aside>> Store::read_aside(PeerId peer, Sequence from) {
  std::vector<Aside> result;
  const Result<> read = environment_->read([&](lmdb::Transaction& txn) {
    txn.scan(tables_.aside, key(peer, from), [&](lmdb::Row row) {
      if (peer_in(row.key) != peer) return false;
      const Sequence sequence{format::key_part(row.key, sizeof peer)};
      result.push_back(
          format::decode_aside(row).value_or(Aside{sequence, {}, kDamagedRecordReason}));
      return result.size() < kChunkSlots;
    });
  });
  if (!read) return read.error();
  return result;
}

Result<> Store::forget_finished_resends() {
  return environment_->write([&](lmdb::Transaction& txn) {
    std::vector<std::string> finished;
    txn.scan(tables_.notes, ResentRanges::kNotePrefix, [&](lmdb::Row note) {
      const auto range = ResentRanges::decode(note.key, note.value);
      if (!range) return false;
      bool has_entries = false;
      txn.scan(tables_.chunks, key(chunk_of(range->from)), [&](lmdb::Row chunk) {
        has_entries = sequence_of(ChunkId{format::key_part(chunk.key, 0)}, 0) < range->to;
        return false;
      });
      if (!has_entries) finished.emplace_back(note.key);
      return true;
    });
    for (const std::string& note : finished) txn.erase(tables_.notes, note);
  });
}

Result<> Store::forget_idle_peers() {
  return environment_->write([&](lmdb::Transaction& txn) {
    std::vector<PeerRecord> peers;
    txn.scan(tables_.peers, {}, [&](lmdb::Row row) {
      peers.push_back(read_peer(txn, tables_, row));
      return true;
    });
    for (const PeerRecord& peer : peers) {
      const Totals totals = checked_totals(txn, tables_, peer.id, {});
      const std::string note = format::name_note(peer.id);
      if (totals.all() == 0) {
        txn.erase(tables_.peers, key(peer.id));
        txn.erase(tables_.notes, note);
      } else if (txn.get(tables_.notes, note) != peer.name) {
        txn.put(tables_.notes, note, peer.name);
      }
    }
  });
}

}  // namespace ringfeed::queue

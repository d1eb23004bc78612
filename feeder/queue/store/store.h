// The queue on disk: typed reads and writes of the tables in format.h.
//
// Any thread may make any call, and every call may wait for the disk. Each read is a short
// transaction of its own, and what it returns does not point into the file. Any process may read,
// but only the holder of the Lock may write.
//
// Damage comes in two sizes. A record that fails its checksum is no error: the read reports it and
// goes on. A bad LMDB page fails the call with ErrorKind::damaged, and the file must then be
// salvaged.
#pragma once

#include <array>
#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "feeder/queue/store/format.h"

namespace ringfeed::queue {

struct PeerRecord {
  PeerId id{};
  std::string name;
  Totals totals;
  Instant last_due{};  // when its latest retry is due
};

struct Summary {
  std::vector<PeerRecord> peers;
  Sequence next{};  // above every stored entry
  std::map<std::string, std::string> notes;
};

// The articles of one chunk that are waiting for one peer.
struct WaitingChunk {
  ChunkId chunk{};
  Bitmap slots;  // if `block` lacks one of these, its entry was damaged
  std::shared_ptr<const Block> block;
};

// A stretch of one peer's backlog.
struct WaitingRead {
  std::vector<WaitingChunk> chunks;
  std::vector<Damage> damage;
  Sequence resume{};  // where the next read should start
};

struct StoredRetry {
  RetryKey key;
  RetryHistory history;
};

struct RetryRead {
  std::vector<StoredRetry> rows;  // by slot in `block`
  std::shared_ptr<const Block> block;
  std::vector<Damage> damage;
  RetryKey resume;            // where the next read should start
  Instant next_due = kNever;  // of the first row that was not read
};

// The name for a peer whose own name has been lost. Its backlog is kept, and the operator can send
// it by configuring a peer of this name.
std::string stand_in_name(PeerId peer);

// The error for a queue whose `version` is newer than kFormatVersion.
Error unknown_format(const std::string& directory, std::string_view version);

class Store {
 public:
  // Fails on a newer format. A queue that does not exist is created, or with read-only access is
  // ErrorKind::not_found.
  static Result<std::unique_ptr<Store>> open(const std::string& directory, lmdb::Access access);

  // Its cost depends on the number of peers, not on the number of articles.
  Result<Summary> summary();

  // Writes all of the changes or none, and syncs them.
  Result<> apply(const Changes& changes, lmdb::Space space = lmdb::Space::ordinary);
  // Raises Summary::next to at least `next`.
  Result<> reserve_numbers_below(Sequence next);

  // Makes two commits that change nothing. After them LMDB may reuse every page that has been
  // freed, and both headers of the file describe the same rows. Returns whether it has committed,
  // which it does not if there has been no other commit since the last call.
  Result<bool> checkpoint();

  // Reads every page, so that any damage shows.
  Result<> verify();

  // Reads the peer's waiting articles in [from, to), a chunk at a time. It stops once it has
  // `enough` articles, or 256 chunks.
  Result<WaitingRead> read_waiting(PeerId peer, Sequence from, Sequence to, std::size_t enough);

  // Reads up to 256 of the peer's retries that are due by `horizon`, starting at `from`.
  Result<RetryRead> read_retries(PeerId peer, RetryKey from, Instant horizon);

  // Reads up to 256 of the articles that are set aside for the peer, starting at `from`.
  Result<std::vector<Aside>> read_aside(PeerId peer, Sequence from);

  // Forgets peers that have nothing queued, so that mistyped names do not pile up. The others
  // get a second copy of their name, if they lack it.
  Result<> forget_idle_peers();
  // Removes the notes of ResentRanges whose articles no peer is waiting for.
  Result<> forget_finished_resends();

  // False if the file must be reopened or salvaged before it can be written.
  bool is_healthy() const { return environment_->health() == lmdb::Health::healthy; }

  lmdb::Environment& environment() { return *environment_; }

 private:
  Result<> open_tables(lmdb::Access access);
  Result<> write_version();
  std::shared_ptr<const Block> load_block(const lmdb::Transaction& txn, ChunkId chunk,
                                          const Bitmap& slots, std::vector<Damage>& damage);

  std::unique_ptr<lmdb::Environment> environment_;
  format::Tables tables_{};
  std::atomic<std::size_t> checkpointed_commit_ = 0;

  // Lets peers that read the same chunk share one copy of it. The cache keeps no block alive.
  struct CachedBlock {
    ChunkId chunk{};
    std::weak_ptr<const Block> block;
  };
  std::mutex cache_mutex_;
  std::array<CachedBlock, 1024> cached_blocks_;
};

}  // namespace ringfeed::queue

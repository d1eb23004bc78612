// The queue on disk. Every call may wait for the disk, and any thread may make it.
#pragma once

#include <array>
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
  Instant last_due{};  // of its retries
};

struct Summary {
  std::vector<PeerRecord> peers;
  Sequence next{};  // above every stored entry
  std::map<std::string, std::string> notes;
};

struct WaitingChunk {
  ChunkId chunk{};
  Bitmap slots;  // those that the block lacks were damaged
  std::shared_ptr<const Block> block;
};

// A stretch of one peer's backlog.
struct WaitingRead {
  std::vector<WaitingChunk> chunks;
  std::vector<Damage> damage;
  Sequence resume{};
};

struct StoredRetry {
  RetryKey key;
  RetryHistory history;
};

struct RetryRead {
  std::vector<StoredRetry> rows;  // by slot in `block`
  std::shared_ptr<const Block> block;
  std::vector<Damage> damage;
  RetryKey resume;
  Instant next_due = kNever;  // of the first row that was left
};

// With its name lost, a peer's backlog is still kept, under this name, which can be configured.
std::string stand_in_name(PeerId peer);

// The error for a queue whose `version` is not ours.
Error unknown_format(const std::string& directory, std::string_view version);

class Store {
 public:
  // Refuses a newer format. Opened read-only, a queue that does not exist is ENOENT.
  static Result<std::unique_ptr<Store>> open(const std::string& directory, lmdb::Access access);

  // Takes time by the number of peers, not of articles.
  Result<Summary> summary();

  // Synced before it returns. Only for the holder of the queue's Lock.
  Result<> apply(const Changes& changes, lmdb::Space space = lmdb::Space::ordinary);
  Result<> reserve_numbers_below(Sequence next);

  // Makes two commits that change nothing. After them LMDB may reuse every page that has been
  // freed, and both headers of the file describe the same rows. Returns false, and does nothing, if
  // there has been no commit since the last call.
  Result<bool> checkpoint();

  // Reads every page, so that any damage shows.
  Result<> verify();

  // Whole chunks from [from, to), until they hold `enough` entries.
  Result<WaitingRead> read_waiting(PeerId peer, Sequence from, Sequence to, std::size_t enough);

  // Up to a chunk's worth, from `from` on, that are due by `horizon`.
  Result<RetryRead> read_retries(PeerId peer, RetryKey from, Instant horizon);

  // Up to a chunk's worth, from `from` on.
  Result<std::vector<Aside>> read_aside(PeerId peer, Sequence from);

  // Forgets peers that have nothing queued, so that mistyped names do not pile up. The others
  // get a second copy of their name, if they lack it.
  Result<> forget_idle_peers();

  lmdb::Environment& environment() { return *environment_; }

 private:
  Result<> open_tables(lmdb::Access access);
  Result<> write_version();
  std::shared_ptr<const Block> load_block(const lmdb::Transaction& txn, ChunkId chunk,
                                          const Bitmap& slots, std::vector<Damage>& damage);

  std::unique_ptr<lmdb::Environment> environment_;
  format::Tables tables_{};
  std::atomic<std::size_t> checkpointed_commit_ = 0;

  // Peers that drain the same chunk share one copy of it.
  struct CachedBlock {
    ChunkId chunk{};
    std::weak_ptr<const Block> block;
  };
  std::mutex cache_mutex_;
  std::array<CachedBlock, 1024> cached_blocks_;
};

}  // namespace ringfeed::queue

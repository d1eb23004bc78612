// An LMDB database, with LMDB's pitfalls handled. Every commit is synced. A map that is full grows,
// and the transaction is run again. A full disk leaves room to delete (allocation.h). Failures come
// back as a Result, including those that a damaged file causes (guard.h).
//
// Any thread may call any method, and may wait for the disk. Reads run alongside each other and
// alongside one write. A process may have a directory open only once at a time, and only one
// process may write to it.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>

#include "common/lmdb/allocation.h"
#include "common/lmdb/transaction.h"
#include "common/result.h"

namespace ringfeed::lmdb {

enum class Access { read_only, read_write };

// Where a transaction may take new pages from. The reserve is for small ones that delete.
enum class Space { ordinary, reserve };

enum class Health {
  healthy,
  must_reopen,  // writing the header or mapping the file failed, and all work is refused
  damaged       // the file has a bad page, and is no longer written
};

// Zero if the directory has no LMDB file.
ByteSize file_size(const std::string& directory);

class Environment {
 public:
  using Body = std::function<void(Transaction&)>;

  static Result<std::unique_ptr<Environment>> open(const std::string& directory, Access access);
  ~Environment();

  // Runs `body` in a read-only transaction. It must not start another transaction.
  Result<> read(const Body& body);
  // Runs `body` and commits. If the map has to grow, the transaction is aborted and `body` runs
  // again from the start, so its effects outside the transaction must bear repeating.
  Result<> write(const Body& body, Space space = Space::ordinary);
  // Waits for a write that is under way. Later ones fail with ErrorKind::cancelled.
  void forbid_writes();

  // Writes a copy with no free pages into an empty directory, and syncs it. It does not guard
  // against damage, so read every table first.
  Result<> copy_compacted(const std::string& directory);
  // Gives the reserve back to the disk, until a write needs more space.
  void release_reserve();

  Health health() const { return health_; }
  // Reads every branch and leaf, to find a bad page that hides rows without causing any error. If
  // there is one, health() becomes `damaged`.
  void check_trees();
  // Rises with every commit. It is zero if the file can no longer be read.
  std::size_t last_commit();
  ByteSize file_size() const { return lmdb::file_size(directory_); }
  // Whether the file lacked its last pages when it was opened for writing. Either it had been cut
  // short, or LMDB freed those pages before writing them, which is harmless.
  bool was_short() const { return was_short_; }
  const std::string& directory() const { return directory_; }

 private:
  struct Extent {
    std::size_t used;  // up to the end of the last page
    std::size_t mapped;
  };

  explicit Environment(std::string directory) : directory_(std::move(directory)) {}

  Extent extent();

  // Each of these returns 0, one of LMDB's codes, an errno or kTrapped.
  int map(Access access);
  int remap(std::size_t size);
  int run_transaction(unsigned flags, const Body& body);
  int write_below_ceiling(const Body& body);
  int raise_ceiling();

  // Also updates health_.
  Result<> to_result(int code);

  std::string directory_;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> env_{nullptr, mdb_env_close};
  bool was_short_ = false;
  bool has_lock_file_ = true;
  std::atomic<Health> health_ = Health::healthy;

  // Resizing moves the map, so remap() holds this exclusively and each transaction holds it shared.
  std::shared_mutex transactions_;
  int map_error_ = 0;  // if it is set, the map is gone and LMDB must not be asked about the file

  std::mutex writing_;  // held during a write, and guards what follows
  Allocation allocation_;
  bool may_write_ = true;
  bool was_trapped_writing_ = false;
};

}  // namespace ringfeed::lmdb

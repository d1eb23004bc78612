// LMDB with the pitfalls handled: every commit is synced, a full map grows, a full disk leaves room
// to delete, and failures come back as a Result, those caused by a damaged file included.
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
  sound,
  must_reopen,  // a write of LMDB's header failed, and it refuses all work until then
  damaged       // the file has a bad page, and is no longer written
};

// Zero if the directory has no LMDB file.
ByteSize file_size(const std::string& directory);

// Thread-safe. A process may open a directory only once at a time, and only one process may write.
class Environment {
 public:
  using Body = std::function<void(Transaction&)>;

  static Result<std::unique_ptr<Environment>> open(const std::string& directory, Access access);
  ~Environment();

  Result<> read(const Body& body);
  // `body` runs again from the start if the map had to grow.
  Result<> write(const Body& body, Space space = Space::ordinary);
  // Waits for a write that is under way. Later ones fail with ErrorKind::cancelled.
  void forbid_writes();

  // Writes a copy with no free pages into an empty directory, and syncs it. It does not guard
  // against damage, so read every table first.
  Result<> copy_compacted(const std::string& directory);
  // Gives the reserve back to the disk, until a write needs more space.
  void release_reserve();

  Health health() const { return health_; }
  // Reads every branch and leaf, for a bad page that hides rows without causing any error.
  void check_trees();
  // Rises with every commit.
  std::size_t last_commit();
  ByteSize file_size() const { return lmdb::file_size(directory_); }
  // The file lacked its last pages. Either it was cut, or they were freed before being written.
  bool was_short() const { return was_short_; }
  const std::string& directory() const { return directory_; }

 private:
  struct Extent {
    std::size_t used;  // up to the end of the last page
    std::size_t mapped;
  };

  explicit Environment(std::string directory) : directory_(std::move(directory)) {}

  int map(Access access);
  Extent extent();
  int remap(std::size_t size);
  int run_transaction(unsigned flags, const Body& body);
  int write_below_ceiling(const Body& body);
  int raise_ceiling();
  Result<> to_result(int code);

  std::string directory_;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> env_{nullptr, mdb_env_close};
  bool was_short_ = false;
  bool has_lock_file_ = true;
  std::atomic<Health> health_ = Health::sound;
  std::shared_mutex transactions_;  // each holds it shared, since a new size moves the map

  std::mutex writing_;  // also guards what follows
  Allocation allocation_;
  bool may_write_ = true;
  bool was_trapped_writing_ = false;
};

}  // namespace ringfeed::lmdb

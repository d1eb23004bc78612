#include "common/lmdb/environment.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>
#include <filesystem>
#include <vector>

#include "common/fd.h"
#include "common/lmdb/guard.h"
#include "common/lmdb/page_scan.h"

namespace ringfeed::lmdb {
namespace {

// The map stays small, so that a limit on address space is met only when the data needs it.
constexpr std::size_t kSpareAddressSpace = 16 * kMiB;
constexpr std::size_t kMinGrowth = 256 * kKiB;
constexpr std::size_t kLockFileSize = 8 * kKiB;
// Commits that are made during a copy can reuse no page that is freed meanwhile, so the file needs
// room to grow.
constexpr std::size_t kRoomDuringCopy = 64 * kMiB;

// LMDB writes its lock file through a mapping, which on a full disk would raise SIGBUS.
Result<> allocate_lock_file(const std::string& directory) {
  const std::string path = directory + "/lock.mdb";
  auto fd = open_file(path, O_RDWR | O_CREAT);
  if (!fd) return fd.error();
  if (const int code = ::posix_fallocate(fd->get(), 0, kLockFileSize); code != 0) {
    return os_error(path, code);
  }
  return {};
}

Result<> prepare_directory(const std::string& directory) {
  if (auto made = make_directories(directory); !made) return made;
  if (!copies_on_write(directory)) return allocate_lock_file(directory);
  if (const auto folder = open_file(directory, O_RDONLY | O_DIRECTORY)) {
    forbid_copy_on_write(folder->get());
  }
  return {};
}

// A shared library may have been replaced since the build. cmake/Dependencies.cmake has the same
// rule: LMDB's file format changes with 0.9.90, the first preview of 1.0.
Result<> check_library() {
  std::array<int, 3> version{};
  const char* name = mdb_version(version.data(), &version[1], &version[2]);
  if (version < std::array{0, 9, 90}) return {};
  return Error{std::string(name) + " has another file format; ringfeed needs LMDB 0.9",
               ErrorKind::unsupported};
}

// Leaks an environment that cannot be closed. The list is never destroyed, so that a leak checker
// finds the environments reachable at exit.
void keep_open(MDB_env* env) {
  static std::mutex mutex;
  static auto* const never_closed = new std::vector<MDB_env*>;
  const std::lock_guard lock(mutex);
  never_closed->push_back(env);
}

// `code` is LMDB's, which may be an errno.
ErrorKind kind_of(int code) {
  constexpr std::array kDamage{MDB_INVALID,     MDB_CORRUPTED,    MDB_PAGE_NOTFOUND, MDB_PAGE_FULL,
                               MDB_CURSOR_FULL, MDB_INCOMPATIBLE, MDB_BAD_TXN,       kTrapped};
  if (std::ranges::find(kDamage, code) != kDamage.end()) return ErrorKind::damaged;
  if (code == MDB_MAP_FULL) return ErrorKind::map_full;
  return code > 0 ? static_cast<ErrorKind>(code) : ErrorKind::other;
}

}  // namespace

Result<std::unique_ptr<Environment>> Environment::open(const std::string& directory,
                                                       Access access) {
  if (auto checked = check_library(); !checked) return checked.error();
  if (auto checked = check_headers(directory); !checked) return checked.error();
  std::unique_ptr<Environment> self(new Environment(directory));
  std::error_code failure;
  const bool is_empty = std::filesystem::file_size(directory + "/data.mdb", failure) == 0;
  const bool is_new = access == Access::read_write && (is_empty || failure.value() == ENOENT);
  if (access == Access::read_write) {
    if (auto prepared = prepare_directory(directory); !prepared) return prepared.error();
  }
  if (const Result<> mapped = self->to_result(self->map(access)); !mapped) {
    // A new file with a half-written header would make every later open fail too.
    if (is_new) ::unlink((directory + "/data.mdb").c_str());
    return mapped.error();
  }
  if (access == Access::read_only) return self;
  // The directory and its parent may be new, even if it was an earlier process that made them. Some
  // file systems cannot sync a directory, and a parent may not be ours to read.
  for (const char* folder : {"", "/..", "/../.."}) {
    const Result<> synced = sync_directory(directory + folder);
    if (!synced && synced.error().kind != ErrorKind::access_denied &&
        synced.error().kind != static_cast<ErrorKind>(EINVAL)) {
      return synced.error();
    }
  }
  return self;
}

// A write that the guard cut short has left LMDB with pointers into a stack that is gone, so
// neither its transaction nor the environment can be freed.
Environment::~Environment() {
  if (was_trapped_writing_) keep_open(env_.release());
}

int Environment::map(Access access) {
  MDB_env* env = nullptr;
  if (const int code = mdb_env_create(&env); code != 0) return code;
  env_.reset(env);
  install_guard(env);
  mdb_env_set_maxdbs(env, 16);
  mdb_env_set_mapsize(env, file_size().bytes + kSpareAddressSpace);
  // On a file system that copies on write, even an allocated lock file needs new space when LMDB
  // writes to its mapping, and a full disk would raise SIGBUS. So there LMDB runs without one.
  has_lock_file_ = !copies_on_write(directory_);
  const unsigned flags = MDB_NOTLS | (access == Access::read_only ? MDB_RDONLY : 0) |
                         (has_lock_file_ ? 0 : MDB_NOLOCK);
  if (const int code = mdb_env_open(env, directory_.c_str(), flags, 0664); code != 0) return code;
  int fd = -1;
  mdb_env_get_fd(env, &fd);
  ::fcntl(fd, F_SETFD, FD_CLOEXEC);
  if (access == Access::read_only) return 0;

  // LMDB expects every page up to its last to be in the file.
  const std::size_t used = extent().used;
  was_short_ = file_size().bytes < used;
  if (was_short_ && ::ftruncate(fd, static_cast<off_t>(used)) != 0) return errno;
  allocation_ = Allocation(fd);
  return trees_are_intact(fd) ? MDB_SUCCESS : MDB_CORRUPTED;
}

Environment::Extent Environment::extent() {
  const std::shared_lock lock(transactions_);
  if (map_error_ != 0) return {};
  MDB_envinfo info{};
  MDB_stat pages{};
  mdb_env_info(env_.get(), &info);
  mdb_env_stat(env_.get(), &pages);
  return {(info.me_last_pgno + 1) * pages.ms_psize, info.me_mapsize};
}

std::size_t Environment::last_commit() {
  const std::shared_lock lock(transactions_);
  MDB_envinfo info{};
  if (map_error_ == 0) mdb_env_info(env_.get(), &info);
  return info.me_last_txnid;
}

int Environment::remap(std::size_t size) {
  const std::size_t mapped = extent().mapped;
  if (size == mapped) return 0;
  const std::unique_lock lock(transactions_);
  if (map_error_ != 0) return map_error_;
  // LMDB unmaps before it maps anew, and is left unusable if that fails. So try the space first.
  if (size > mapped) {
    const std::size_t more = size - mapped + kSpareAddressSpace;
    void* trial = ::mmap(nullptr, more, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial == MAP_FAILED) return MDB_MAP_FULL;
    ::munmap(trial, more);
  }
  map_error_ = mdb_env_set_mapsize(env_.get(), size);
  if (map_error_ != 0 && health_ == Health::healthy) health_ = Health::must_reopen;
  return map_error_;
}

Result<> Environment::read(const Body& body) {
  int code = run_transaction(MDB_RDONLY, body);
  // Another process has made the file larger than our map.
  while (code == MDB_MAP_RESIZED) {
    code = remap(extent().used + kSpareAddressSpace);
    if (code == 0) code = run_transaction(MDB_RDONLY, body);
  }
  return to_result(code);
}

Result<> Environment::write(const Body& body, Space space) {
  const std::lock_guard lock(writing_);
  if (!may_write_) return to_result(ECANCELED);
  if (health_ == Health::damaged) return to_result(MDB_CORRUPTED);
  if (has_lock_file_) {
    // A reader that was killed would stop the reuse of pages.
    mdb_reader_check(env_.get(), nullptr);
  } else {
    // With no lock file LMDB knows of no readers, and spares only the pages of the latest commits.
    // Taking this lock waits for the readers that began earlier.
    const std::unique_lock earlier_readers(transactions_);
  }
  if (space == Space::ordinary) return to_result(write_below_ceiling(body));
  const int code = remap(std::max(allocation_.ceiling(), extent().used) + allocation_.reserve());
  return to_result(code != 0 ? code : run_transaction(0, body));
}

// The size of the map is what holds LMDB to the ceiling: a transaction that would pass it fails
// with MDB_MAP_FULL, and is run again under a higher one.
int Environment::write_below_ceiling(const Body& body) {
  // A transaction that used the reserve has made the file longer than the ceiling, for good. The
  // ceiling is raised to match, with a new reserve above it. If the disk has no room for that, the
  // file's own free pages have to serve as the reserve, and the rows may not grow past the ceiling.
  const std::size_t used = extent().used;
  const bool reserve_is_short = allocation_.raise(used) != 0;
  const Body body_within_ceiling = [&](Transaction& txn) {
    const ByteSize before = txn.bytes_in_use();
    body(txn);
    if (txn.bytes_in_use().bytes > std::max<std::size_t>(before.bytes, allocation_.ceiling())) {
      throw CallFailure{MDB_MAP_FULL};
    }
  };
  for (;;) {
    if (const int code = remap(std::max(allocation_.ceiling(), used)); code != 0) return code;
    const int code = run_transaction(0, reserve_is_short ? body_within_ceiling : body);
    if (code != MDB_MAP_FULL) return code;
    if (const int error = raise_ceiling(); error != 0) return error;
  }
}

// Each rise repeats a transaction, so the steps are large while the disk allows it.
int Environment::raise_ceiling() {
  const std::size_t from = std::max(allocation_.ceiling(), extent().used);
  std::size_t step = std::max(std::clamp<std::size_t>(from, kMiB, 4 * kMiB), from / 16);
  int code = allocation_.raise(from + step);
  while (code != 0 && step > kMinGrowth) {
    step /= 2;
    code = allocation_.raise(from + step);
  }
  return code;
}

int Environment::run_transaction(unsigned flags, const Body& body) {
  const std::shared_lock lock(transactions_);
  if (map_error_ != 0) return map_error_;
  MDB_txn* txn = nullptr;
  int code = guarded([&] { return mdb_txn_begin(env_.get(), nullptr, flags, &txn); });
  if (code != 0) return code;
  const bool is_write = (flags & MDB_RDONLY) == 0;
  try {
    Transaction transaction(txn);
    body(transaction);
    code = guarded([txn] { return mdb_txn_commit(txn); });
  } catch (const CallFailure& failure) {
    code = failure.code;
    if (code != kTrapped || !is_write) mdb_txn_abort(txn);
  }
  if (code == kTrapped && is_write) was_trapped_writing_ = true;
  // Our own arguments are always valid, so EINVAL means that LMDB wrote at an impossible offset,
  // whose page number it had from a damaged page.
  if (code == EINVAL && is_write) code = MDB_CORRUPTED;
  return code;
}

void Environment::check_trees() {
  const std::lock_guard lock(writing_);
  int fd = -1;
  mdb_env_get_fd(env_.get(), &fd);
  if (!trees_are_intact(fd)) health_ = Health::damaged;
}

void Environment::forbid_writes() {
  const std::lock_guard lock(writing_);
  may_write_ = false;
}

void Environment::release_reserve() {
  const std::lock_guard lock(writing_);
  allocation_.release();
}

Result<> Environment::copy_compacted(const std::string& directory) {
  if (auto prepared = prepare_directory(directory); !prepared) return prepared;
  auto fd = open_file(directory + "/data.mdb", O_WRONLY | O_CREAT | O_EXCL);
  if (!fd) return fd.error();

  // The map cannot move during the copy, so a commit that needed a larger one would have to wait.
  // It is enlarged beforehand, if the disk has room for that as well as for the copy.
  std::error_code unknown;
  const std::size_t room = std::min<std::size_t>(kRoomDuringCopy, file_size().bytes);
  if (std::filesystem::space(directory, unknown).available > file_size().bytes + 2 * room) {
    const std::lock_guard lock(writing_);
    if (may_write_) {
      const int code = allocation_.raise(extent().used + room);
      if (code == 0) remap(allocation_.ceiling());
    }
  }

  const std::shared_lock lock(transactions_);
  if (map_error_ != 0) return to_result(map_error_);
  if (auto copied = to_result(mdb_env_copyfd2(env_.get(), fd->get(), MDB_CP_COMPACT)); !copied) {
    return copied;
  }
  if (::fsync(fd->get()) != 0) return os_error(directory);
  return sync_directory(directory);
}

ByteSize file_size(const std::string& directory) {
  std::error_code failure;
  const auto size = std::filesystem::file_size(directory + "/data.mdb", failure);
  return {failure ? 0 : size};
}

Result<> Environment::to_result(int code) {
  if (code == MDB_SUCCESS) return {};
  const char* cause = code == kTrapped ? "a page is damaged or cannot be read" : mdb_strerror(code);
  // LMDB reports a short write, which is how a full disk first shows, as EIO.
  const char* hint = code == EIO ? " (is the disk full?)" : "";
  Error error{directory_ + ": " + cause + hint, kind_of(code)};
  if (error.kind == ErrorKind::damaged) health_ = Health::damaged;
  if (code == MDB_PANIC && health_ == Health::healthy) health_ = Health::must_reopen;
  return error;
}

}  // namespace ringfeed::lmdb

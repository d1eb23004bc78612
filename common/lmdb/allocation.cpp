#include "common/lmdb/allocation.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>

#include "common/size.h"

namespace ringfeed::lmdb {
namespace {

// This is a multiple of every page size.
constexpr std::size_t kAllocationUnit = 64 * kKiB;
// An empty set of tables must fit, even where there was never room for a reserve.
constexpr std::size_t kMinCeiling = 256 * kKiB;

// The reserve grows with the file, since compaction on a full disk releases it to make room for the
// copy.
std::size_t reserve_above(std::size_t ceiling) {
  return std::max<std::size_t>(2 * kMiB, ceiling / 16 / kAllocationUnit * kAllocationUnit);
}

}  // namespace

Allocation::Allocation(int fd) : fd_(fd) {
  struct stat file {};
  if (::fstat(fd, &file) == 0) allocated_ = std::max<off_t>(file.st_size, file.st_blocks * 512);
  allocated_ = allocated_ / kAllocationUnit * kAllocationUnit;
  ceiling_ = std::max(allocated_ - std::min(allocated_, reserve_above(allocated_)), kMinCeiling);
}

std::size_t Allocation::reserve() const { return reserve_above(ceiling_); }

int Allocation::raise(std::size_t ceiling) {
  ceiling = std::max(ceiling_, (ceiling + kAllocationUnit - 1) / kAllocationUnit * kAllocationUnit);
  const std::size_t wanted = ceiling + reserve_above(ceiling);
  // On a file system that cannot allocate ahead, the ceiling rises with no space behind it. A full
  // disk then shows only when one of LMDB's writes fails.
  if (wanted > allocated_ &&
      ::fallocate(fd_, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(allocated_),
                  static_cast<off_t>(wanted - allocated_)) != 0 &&
      errno != EOPNOTSUPP) {
    return errno;
  }
  allocated_ = std::max(allocated_, wanted);
  ceiling_ = ceiling;
  return 0;
}

void Allocation::release() {
  struct stat file {};
  if (::fstat(fd_, &file) == 0 && ::ftruncate(fd_, file.st_size) == 0) *this = Allocation(fd_);
}

bool copies_on_write(const std::string& directory) {
  constexpr std::uint32_t kZfsMagic = 0x2fc12fc1;
  constexpr std::uint32_t kBcachefsMagic = 0xca451a4e;
  struct statfs disk {};
  if (::statfs(directory.c_str(), &disk) != 0) return false;
  const auto magic = static_cast<std::uint32_t>(disk.f_type);
  return magic == BTRFS_SUPER_MAGIC || magic == kZfsMagic || magic == kBcachefsMagic;
}

}  // namespace ringfeed::lmdb

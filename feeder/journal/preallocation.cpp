#include "feeder/journal/preallocation.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdio>

#include "common/files.h"
#include "feeder/journal/format.h"

namespace ringfeed::journal {
namespace {

constexpr std::uint64_t kMinReserve = 512 * kKiB;
constexpr std::uint64_t kMaxReserve = 3 * kMiB;
constexpr std::uint64_t kWorkingBytes = 512 * kKiB;
static_assert(kMaxReserve + kWorkingBytes <= kSegmentBytes,
              "only one segment is allocated in advance");

// Some file systems allocate all of a request or none, so the last free blocks of a disk can
// be had only in small steps.
constexpr std::uint64_t kAllocationStep = 64 * kKiB;
constexpr std::uint64_t kStatBlockBytes = 512;
constexpr int kSpareInodes = 16;

std::string next_path(const std::string& journal) { return journal + "/next"; }

// A socket holds somewhat more than its writer's send buffer, which innd leaves at the default.
std::uint64_t default_socket_capacity() {
  const Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  int bytes = 0;
  socklen_t size = sizeof bytes;
  ::getsockopt(socket.get(), SOL_SOCKET, SO_SNDBUF, &bytes, &size);
  return 2 * static_cast<std::uint64_t>(bytes);
}

Result<Fd> open_segment_or_next(const std::string& journal, std::uint64_t segment) {
  auto file = open_file(segment_path(journal, segment), O_WRONLY);
  if (file || file.error().kind != ErrorKind::not_found) return file;
  file = open_file(next_path(journal), O_WRONLY | O_CREAT);
  if (file) forbid_copy_on_write(file->get());
  return file;
}

std::uint64_t spare_bytes(const std::string& journals) {
  struct stat status {};
  if (::stat(next_path(spare_path(journals)).c_str(), &status) != 0) return 0;
  return status.st_blocks * kStatBlockBytes;
}

// The files are made in rising order, and removed in falling order.
std::string spare_inode_path(const std::string& journals, int number) {
  return spare_path(journals) + "-inodes/" + std::to_string(number);
}

bool has_spare_inodes(const std::string& journals) {
  return exists(spare_inode_path(journals, kSpareInodes - 1));
}

// Returns false if the disk has no room for them all.
bool restore_spare_inodes(const std::string& journals) {
  if (has_spare_inodes(journals)) return true;
  ::mkdir(folder_of(spare_inode_path(journals, 0)).c_str(), 0775);
  for (int number = 0; number < kSpareInodes; ++number) {
    const auto file = open_file(spare_inode_path(journals, number), O_RDONLY | O_CREAT);
    if (!file) return !is_out_of_space(file.error().kind);
  }
  return true;
}

}  // namespace

std::uint64_t reserve_bytes() {
  static const std::uint64_t bytes =
      std::clamp(default_socket_capacity(), kMinReserve, kMaxReserve);
  return bytes;
}

std::uint64_t preallocation_bytes() { return reserve_bytes() + kWorkingBytes; }

std::uint64_t preallocate(const std::string& journal, std::uint64_t from, std::uint64_t to) {
  while (from < to) {
    const std::uint64_t segment = from / kSegmentBytes;
    const auto file = open_segment_or_next(journal, segment);
    if (!file) return is_out_of_space(file.error().kind) ? from : to;
    for (const std::uint64_t end = std::min(to, (segment + 1) * kSegmentBytes); from < end;) {
      const std::uint64_t count = std::min(end - from, kAllocationStep - from % kAllocationStep);
      if (::fallocate(file->get(), FALLOC_FL_KEEP_SIZE, static_cast<off_t>(from % kSegmentBytes),
                      static_cast<off_t>(count)) != 0) {
        return is_out_of_space(ErrorKind{errno}) || errno == EINTR ? from : to;
      }
      from += count;
    }
  }
  return to;
}

void release_preallocation(const std::string& journal, std::uint64_t last_segment) {
  ::unlink(next_path(journal).c_str());
  const std::string path = segment_path(journal, last_segment);
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return;
  // If this fails, the blocks go when the journal is removed.
  [[maybe_unused]] const int failed = ::truncate(path.c_str(), status.st_size);
}

void promote_next(const std::string& journal, std::uint64_t segment) {
  const std::string path = segment_path(journal, segment);
  if (::access(path.c_str(), F_OK) != 0 && errno == ENOENT) {
    std::rename(next_path(journal).c_str(), path.c_str());
  }
}

std::uint64_t unfreed_bytes(const std::string& journal, std::uint64_t segment) {
  const auto file = open_file(segment_path(journal, segment), O_RDONLY);
  if (!file) return 0;
  const off_t first = ::lseek(file->get(), 0, SEEK_DATA);
  return first < 0 ? 0 : std::max<off_t>(::lseek(file->get(), 0, SEEK_END) - first, 0);
}

std::string spare_path(const std::string& journals) { return journals + "-spare"; }

bool spare_is_short(const std::string& journals) {
  return !has_spare_inodes(journals) ||
         (exists(spare_path(journals)) && spare_bytes(journals) < preallocation_bytes());
}

bool restore_spare(const std::string& journals) {
  const std::string spare = spare_path(journals);
  const std::uint64_t wanted = preallocation_bytes();
  const bool has_space =
      spare_bytes(journals) >= wanted ||
      ((::mkdir(spare.c_str(), 0775) == 0 || !is_out_of_space(ErrorKind{errno})) &&
       preallocate(spare, 0, wanted) == wanted);
  return restore_spare_inodes(journals) && has_space;
}

bool free_spare_inode(const std::string& journals) {
  for (int number = kSpareInodes - 1; number >= 0; --number) {
    if (::unlink(spare_inode_path(journals, number).c_str()) == 0) return true;
  }
  return false;
}

bool empty_spare(const std::string& journals) {
  return spare_bytes(journals) > 0 && ::unlink(next_path(spare_path(journals)).c_str()) == 0;
}

}  // namespace ringfeed::journal

#include "tests/sim/machine/disk.h"

#include <fcntl.h>

#include "common/files.h"
#include "common/text.h"

namespace ringfeed::sim {
namespace {

struct stat status_of(int fd) {
  struct stat status {};
  ::fstat(fd, &status);
  return status;
}

struct stat status_of(const std::string& path) {
  struct stat status {};
  ::stat(path.c_str(), &status);
  return status;
}

std::set<std::pair<std::string, ino_t>> names_in(const std::string& folder) {
  std::set<std::pair<std::string, ino_t>> names;
  for (const std::string& name : must(list_folder(folder))) {
    names.emplace(name, status_of(join_path(folder, name)).st_ino);
  }
  return names;
}

}  // namespace

Disk::Sync Disk::begin_sync(int fd) const {
  const struct stat status = status_of(fd);
  Sync sync{status.st_ino, status.st_size};
  if (S_ISDIR(status.st_mode)) sync.names = names_in(fmt::format("/proc/self/fd/{}", fd));
  return sync;
}

void Disk::end_sync(Sync sync, bool has_worked) {
  File& file = files_[sync.inode];
  if (has_worked) file.names.merge(sync.names);
  if (sync.size <= file.synced) return;
  if (!has_worked) file.unwritten.emplace_back(file.synced, sync.size);
  file.synced = sync.size;
}

void Disk::cut_power_in(const std::string& folder) {
  File& directory = files_[status_of(folder).st_ino];
  for (const auto& entry : names_in(folder)) {
    const std::string path = join_path(folder, entry.first);
    if (!directory.names.contains(entry) && world_.one_in(2)) {
      must(remove_folder(path));
    } else if (is_directory(path)) {
      cut_power_in(path);
    } else if (name_of(folder).starts_with("v1-") && parse_integer<unsigned>(entry.first)) {
      cut_segment(path);
    }
  }
  directory.names = names_in(folder);
}

// The kernel may have written any part of what was not synced.
void Disk::cut_segment(const std::string& path) {
  const Fd fd = must(open_file(path, O_WRONLY));
  const struct stat status = status_of(fd.get());
  File& file = files_[status.st_ino];
  const auto between = [this](off_t low, off_t high) {
    return low + static_cast<off_t>(world_.below(high - low + 1));
  };
  const off_t size = world_.one_in(2) ? file.synced : between(file.synced, status.st_size);
  const off_t hole = between(file.synced, size);
  if (world_.one_in(2)) file.unwritten.emplace_back(hole, between(hole, size));
  for (const auto& [from, to] : std::exchange(file.unwritten, {})) {
    ::fallocate(fd.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, from, to - from);
  }
  require(::ftruncate(fd.get(), size) == 0, "cannot cut {}", path);
  file.synced = size;
}

void Disk::run_short(Lack lack, Duration time) {
  lack_ = lack;
  short_until_ = world_.now() + time;
  free_inodes_ = 0;
}

bool Disk::allocate(int fd, off_t end) {
  File& file = files_[status_of(fd).st_ino];
  if (end > file.allocated && (lack() == Lack::blocks || lack() == Lack::everything)) return false;
  file.allocated = std::max(file.allocated, end);
  return true;
}

bool Disk::write(int fd, off_t end) {
  if (lack() != Lack::blocks) return lack() != Lack::everything;
  const struct stat status = status_of(fd);
  return end <= std::max(status.st_size, files_[status.st_ino].allocated);
}

bool Disk::create(const char* path) {
  if (lack() == Lack::nothing || lack() == Lack::blocks || exists(path)) return true;
  if (lack() == Lack::everything || free_inodes_ == 0) return false;
  --free_inodes_;
  return true;
}

}  // namespace ringfeed::sim

// What a power cut would leave of the backlog directory, and whether its disk has room. The files
// are real, in memory, and this class only keeps account of them.
//
// A name is on the disk once its folder has been synced, and a journal's bytes once its file has.
// The bytes that a failed sync should have written never are, as on Linux. Removals take effect at
// once, which is the worst case for a loss. LMDB's own order of writes and syncs is trusted.
#pragma once

#include <sys/stat.h>

#include <map>
#include <set>
#include <vector>

#include "tests/sim/world.h"

namespace ringfeed::sim {

class Disk {
 public:
  enum class Lack { nothing, blocks, inodes, everything };

  Disk(World& world, std::string folder) : world_(world), folder_(std::move(folder)) {}

  // What a sync that begins now will cover.
  struct Sync {
    ino_t inode = 0;
    off_t size = 0;
    std::set<std::pair<std::string, ino_t>> names;
  };
  Sync begin_sync(int fd) const;
  void end_sync(Sync sync, bool has_worked);
  void cut_power() { cut_power_in(folder_); }

  void run_short(Lack lack, Duration time);
  // These return whether the disk allows it.
  bool allocate(int fd, off_t end);
  bool write(int fd, off_t end);
  bool create(const char* path);
  void record_removal() { ++free_inodes_; }

 private:
  struct File {
    off_t synced = 0;
    off_t allocated = 0;
    std::vector<std::pair<off_t, off_t>> unwritten;  // ranges of bytes
    std::set<std::pair<std::string, ino_t>> names;
  };

  Lack lack() const {
    return !world_.is_calm && world_.now() < short_until_ ? lack_ : Lack::nothing;
  }
  void cut_power_in(const std::string& folder);
  void cut_segment(const std::string& path);

  World& world_;
  std::string folder_;
  std::map<ino_t, File> files_;
  Lack lack_ = Lack::nothing;
  Instant short_until_{};
  unsigned free_inodes_ = 0;
};

}  // namespace ringfeed::sim

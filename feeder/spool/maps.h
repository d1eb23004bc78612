// The two files of INN that give tokens their meaning. cycbuff.conf gives the path of each CNFS
// buffer, and tradspool.map the folder of each numbered newsgroup.
//
// Both can change while the feeder runs, but looking at them for every article would be slow. So a
// reader works from a snapshot, and refreshes it only when an article is not found.
//
// Any thread may use a MapFile, and a snapshot never changes. Lines that make no sense are skipped,
// since innd has issued no token that depends on one.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/disk.h"

namespace ringfeed::spool {

// The contents of cycbuff.conf.
struct BufferMap {
  std::unordered_map<cnfs::BufferName, std::string> paths;

  // Buffers that `text` no longer lists are remembered, because an editor may have written only
  // half of the file so far.
  void update(std::string_view text);
};

// The contents of tradspool.map.
struct GroupMap {
  std::unordered_map<std::uint32_t, std::string> folders;
  bool is_cut_short = false;  // the last number may then have lost digits

  void update(std::string_view text);
};

// Tells one state of a file from another.
struct FileVersion {
  std::uint64_t inode = 0;
  std::int64_t size = 0;
  std::int64_t changed_seconds = 0;
  std::int64_t changed_nanoseconds = 0;
  bool operator==(const FileVersion&) const = default;
};

// A map that is parsed once for all threads. Each keeps a snapshot, and so looks up with no lock.
template <class Map>
class MapFile {
 public:
  struct Contents : Map {
    FileVersion version;
  };
  using MapSnapshot = std::shared_ptr<const Contents>;

  explicit MapFile(std::string path) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }

  // Empty until someone has called refresh().
  MapSnapshot latest() const {
    const std::lock_guard lock(mutex_);
    return latest_;
  }

  // Brings `snapshot` up to date with the file, and returns whether that changed it. If the file
  // must be parsed and `disk` may not wait, the error is would_block().
  Result<bool> refresh(MapSnapshot& snapshot, Disk& disk);

 private:
  const std::string path_;
  mutable std::mutex mutex_;  // never held during I/O
  MapSnapshot latest_ = std::make_shared<Contents>();
};

extern template class MapFile<BufferMap>;
extern template class MapFile<GroupMap>;

}  // namespace ringfeed::spool

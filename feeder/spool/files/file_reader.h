// Reads articles that are kept in files: tradspool, timehash, timecaf, staged and plain ones.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "feeder/spool/disk.h"
#include "feeder/spool/files/small_files.h"
#include "feeder/spool/maps.h"
#include "feeder/spool/reader.h"
#include "feeder/spool/token.h"

namespace ringfeed::spool {

class FileReader {
 public:
  FileReader(const Paths& paths, MapFile<GroupMap>& map_file, ByteSize max_article_size,
             Uring uring);

  // Settles the first of `reads`, and returns how many bytes it holds. It may fetch later ones
  // ahead of their turn, as far as `budget` is likely to reach.
  std::uint64_t serve(std::span<Read> reads, ByteSize budget, Disk& disk);

  // Closes everything, so that the next batch sees whatever was renamed or mounted meanwhile.
  void finish();

  // Whether tradspool.map has changed.
  Result<bool> refresh(Disk& disk) { return map_file_.refresh(map_, disk); }

 private:
  struct Folder {
    std::string path;
    Fd fd;
  };

  void fetch_ahead(std::span<const Read> reads, ByteSize budget, Disk& disk);
  std::optional<std::string_view> take_fetched(const Read& read);

  // For the methods that give each article a file. False for others, and for an unknown group.
  bool name_own_file(const StorageToken& token, std::string& path) const;

  // These return the article in wire form, and leave the name of its file in path_.
  Result<SharedBytes> load(const Read& read, Disk& disk);
  Result<SharedBytes> load_own_file(const Read& read, const StorageToken& token, Disk& disk);
  Result<SharedBytes> load_timecaf(const StorageToken& token, Disk& disk);
  Result<SharedBytes> load_staged(const StagedExtent& extent, Disk& disk);
  Result<SharedBytes> load_plain(std::string_view name, Disk& disk);

  Result<SharedBytes> read_whole(Folder& folder, Disk& disk);
  Result<Fd> open(Folder& folder, Disk& disk);
  static Result<> open_folder_once(Folder& folder, Disk& disk);

  MapFile<GroupMap>& map_file_;
  MapFile<GroupMap>::Snapshot map_;
  ByteSize max_article_size_;
  Folder files_;
  Folder articles_;
  Folder staged_;
  Fd segment_;
  std::uint64_t segment_number_ = 0;
  std::string path_;
  bool was_converted_ = false;  // the article in hand is from a native tradspool file

  SmallFiles small_files_;
  std::array<std::string, SmallFiles::kMaxFiles> fetched_paths_;
  std::vector<const Read*> fetched_;
  std::size_t next_fetched_ = 0;
  std::uint64_t usual_size_ = 4 * kKiB;  // a moving average
};

}  // namespace ringfeed::spool

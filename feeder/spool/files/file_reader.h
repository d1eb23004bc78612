// Reads articles that are kept in files: tradspool, timehash and timecaf ones, those that --send
// has staged, and plain files.
//
// It is part of one Reader, and so is used by one thread at a time. A batch is any number of read
// calls and then finish(). The top folders stay open during a batch, so that their paths are looked
// up only once.
//
// An absent file is evidence that its article has gone only if the file's own folder is there. INN
// never removes a folder, so an absent one points to a mount or a setting.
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
#include "feeder/spool/text_loader.h"
#include "feeder/spool/token.h"

namespace ringfeed::spool {

class FileReader {
 public:
  FileReader(const Paths& paths, MapFile<GroupMap>& map_file, TextLoader& loader, Uring uring);

  // Each of these ends one Read, with an article or an error, and returns the article's size.

  // For tradspool and timehash, which give each article a file of its own. `token` is that of the
  // first of `reads`. The files of later ones may be fetched ahead, as far as `budget` is likely to
  // reach, so those Reads must stay where they are until finish().
  std::uint64_t read_own_file(std::span<Read> reads, const StorageToken& token, ByteSize budget,
                              Disk& disk);
  std::uint64_t read_timecaf(Read& read, const StorageToken& token, Disk& disk);
  std::uint64_t read_staged(Read& read, const StagedExtent& extent, Disk& disk);
  std::uint64_t read_plain(Read& read, Disk& disk);

  // Closes everything, so that the next batch sees whatever was renamed or mounted meanwhile.
  void finish();

  // Reads tradspool.map again if it has changed, and returns whether it had.
  Result<bool> refresh(Disk& disk) { return map_file_.refresh(map_, disk); }

 private:
  struct Folder {
    std::string path;
    Fd fd;
  };

  std::span<const Read> within(ByteSize budget, std::span<const Read> reads) const;
  std::span<const std::string> list_own_files(std::span<const Read> reads);
  void request_ahead(std::span<const Read> reads, Disk& disk);
  void fetch_ahead(std::span<const Read> reads, Disk& disk);
  std::optional<std::string_view> take_fetched(const Read& read);

  // Sets `path` to the file of a tradspool or timehash token. Returns false for another method, and
  // for a group that is not in the map.
  bool name_own_file(const StorageToken& token, std::string& path) const;

  // These leave the name of the file in `path_`.
  Result<> load_own_file(Read& read, const StorageToken& token, Disk& disk);
  Result<> load_timecaf(Read& read, const StorageToken& token, Disk& disk);
  Result<> load_staged(Read& read, const StagedExtent& extent, Disk& disk);

  // These take the name of the file from `path_`.
  Result<> load_whole_file(Read& read, Container container, Folder& folder, Disk& disk);
  Result<Fd> open(Folder& folder, Disk& disk);
  static Result<> open_folder_once(Folder& folder, Disk& disk);

  MapFile<GroupMap>& map_file_;
  MapFile<GroupMap>::MapSnapshot map_;
  TextLoader& loader_;
  Folder files_;
  Folder articles_;
  Folder staged_;
  Fd segment_;  // the file of staged articles that was read last
  std::uint64_t segment_number_ = 0;
  std::string path_;
  bool has_requested_ = false;  // request_ahead() has been called in this batch

  SmallFiles small_files_;
  std::array<std::string, SmallFiles::kMaxFiles> fetched_paths_;
  std::vector<const Read*> fetched_;  // the Reads that the last fetch was for, in order
  std::size_t next_fetched_ = 0;
  std::uint64_t usual_size_ = 4 * kKiB;  // a moving average of tradspool and timehash files
};

}  // namespace ringfeed::spool

// Reads a batch of articles from CNFS buffers. It is part of one Reader, and so is used by one
// thread at a time.
//
// Articles that arrive together lie together. So add() only finds where each one is, and finish()
// sorts them and copies each run of adjacent articles with one system call. An article whose length
// the bitmap does not suggest is copied alone, at once, since its size counts towards the budget.
//
// There is no lock between innd and its readers, so innd may overwrite an article while it is being
// copied, and the copy would be torn. But innd only writes forward. So after the copying, the start
// of the oldest article is read again. If it is unchanged, innd has reached neither that article
// nor any later one of the same cycle. If it has changed, that article is missing, and the next is
// checked in the same way.
//
// A large article that innd is far from is not copied at all, if the caller allows that.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "feeder/spool/cnfs/cycbuff.h"
#include "feeder/spool/maps.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

class CnfsReader {
 public:
  CnfsReader(MapFile<BufferMap>& map_file, ByteSize max_article_size)
      : map_file_(map_file), map_(map_file.latest()), max_article_size_(max_article_size) {}

  // Takes `read` into the batch, and returns about how many bytes it will hold. The Read must stay
  // where it is until finish().
  std::uint64_t add(Read& read, const StorageToken& token, Disk& disk);

  // Gives every Read that was added its article or its error.
  void finish(Disk& disk);

  // Looks whether cycbuff.conf has changed, or the file of a buffer that the last batch used has
  // been replaced. Returns true if so, and the next batch then uses the new files.
  Result<bool> refresh(Disk& disk);

 private:
  struct PendingRead {
    Read* read;
    Cycbuff* buffer;
    cnfs::BufferAddress address;
    Cycbuff::BufferExtent extent;
    SharedBytes stored;  // the copy, with its CNFS header; set only if the Message-ID is right
  };

  Cycbuff* find(cnfs::BufferName name);
  void copy_group(std::span<PendingRead> group, Disk& disk);
  void copy_run(std::span<PendingRead> run, Disk& disk);
  void read_alone(PendingRead& pending, Disk& disk);
  static Result<std::uint64_t> read_length(const PendingRead& pending, Disk& disk);
  Result<SharedBytes> load_alone(const PendingRead& pending, std::uint64_t length,
                                 Disk& disk) const;
  Result<> check_unchanged(const PendingRead& pending, Disk& disk);
  void verify_group(std::span<PendingRead> group, Disk& disk);

  MapFile<BufferMap>& map_file_;
  MapFile<BufferMap>::MapSnapshot map_;
  ByteSize max_article_size_;
  std::shared_ptr<PeakRate> write_rate_ = std::make_shared<PeakRate>();
  std::unordered_map<cnfs::BufferName, Cycbuff> buffers_;
  std::vector<Cycbuff*> in_batch_;
  std::vector<Cycbuff*> in_last_batch_;
  std::vector<PendingRead> pending_;
};

}  // namespace ringfeed::spool

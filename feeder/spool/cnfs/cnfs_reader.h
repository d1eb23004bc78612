// Reads a batch of articles from CNFS buffers. It is part of one Reader, and so is used by one
// thread at a time.
//
// Articles that arrive together lie together. So add() only finds where each one is, and finish()
// sorts them and copies each run of adjacent articles with one system call. An article whose length
// the bitmap does not suggest is copied alone, at once, since its size counts towards the budget.
//
// innd may overwrite an article while it is being copied, so the copy is checked afterwards, as
// text_loader.h explains. One check can serve many articles. A wrap comes from the front of the
// buffer, so if the oldest article is unchanged, it has reached no later one of the same cycle.
// That does not hold past the position in the buffer's header, to which innd goes back after a
// crash. There, each article has a check of its own.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "feeder/spool/cnfs/cycbuff.h"
#include "feeder/spool/maps.h"
#include "feeder/spool/text_loader.h"

namespace ringfeed::spool {

class CnfsReader {
 public:
  CnfsReader(MapFile<BufferMap>& map_file, TextLoader& loader, ByteSize max_article_size)
      : map_file_(map_file),
        map_(map_file.latest()),
        loader_(loader),
        max_article_size_(max_article_size) {}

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
    bool is_past_header;  // see cnfs::BufferHeader::lags_behind()
    SharedBytes stored;   // its part of a run, with its CNFS header, if the Message-ID is right
  };

  Cycbuff* find(cnfs::BufferName name);
  void copy_group(std::span<PendingRead> group, Disk& disk);
  void copy_run(std::span<PendingRead> run, Disk& disk);
  void read_alone(PendingRead& pending, Disk& disk);
  static Result<std::uint64_t> read_length(const PendingRead& pending, Disk& disk);
  static void fail(const PendingRead& pending, const Error& error, Disk& disk);
  void verify_group(std::span<PendingRead> group, Disk& disk);

  MapFile<BufferMap>& map_file_;
  MapFile<BufferMap>::MapSnapshot map_;
  TextLoader& loader_;
  ByteSize max_article_size_;
  std::unordered_map<cnfs::BufferName, Cycbuff> buffers_;
  std::vector<Cycbuff*> in_batch_;
  std::vector<Cycbuff*> in_last_batch_;
  std::vector<PendingRead> pending_;
};

}  // namespace ringfeed::spool

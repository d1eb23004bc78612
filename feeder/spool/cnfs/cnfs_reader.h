// Reads a batch of articles from cyclic buffers: neighbours together, and never torn.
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

  // Takes `read` into the batch, and returns how many bytes it will hold.
  std::uint64_t add(Read& read, const StorageToken& token, Disk& disk);

  // Settles every read that was added.
  void finish(Disk& disk);

  // Whether cycbuff.conf, or a buffer that the last batch used, has been changed or replaced.
  Result<bool> refresh(Disk& disk);

 private:
  struct PendingRead {
    Read* read;
    Cycbuff* buffer;
    std::uint32_t cycle;
    Cycbuff::Extent extent;
    SharedBytes stored;  // with its header, once it is known to carry the right Message-ID
  };

  Cycbuff* find(cnfs::BufferName name);
  void copy_run(std::span<PendingRead> run, Disk& disk);
  void copy_alone(PendingRead& pending, Disk& disk);
  void keep(PendingRead& pending, SharedBytes stored);
  Result<> check_unchanged(const PendingRead& pending, Disk& disk);
  void copy_and_verify(std::span<PendingRead> group, Disk& disk);

  MapFile<BufferMap>& map_file_;
  MapFile<BufferMap>::Snapshot map_;
  ByteSize max_article_size_;
  std::unordered_map<cnfs::BufferName, Cycbuff> buffers_;
  std::vector<Cycbuff*> in_batch_;
  std::vector<Cycbuff*> in_last_batch_;
  std::vector<PendingRead> pending_;
};

}  // namespace ringfeed::spool

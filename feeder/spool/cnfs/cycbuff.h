// One reader's view of a cyclic buffer. What it knows of the header and bitmap lasts one batch.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/disk.h"
#include "feeder/spool/maps.h"

namespace ringfeed::spool {

class Cycbuff {
 public:
  struct Extent {
    std::uint64_t offset;
    std::uint64_t length;  // up to the next article; 0 if none starts nearby
  };

  Cycbuff(cnfs::BufferName name, BufferFile entry) : name_(name), entry_(std::move(entry)) {}

  bool in_batch() const { return state_.has_value(); }
  void end_batch();

  // Where the article is, unless the header or the bitmap shows that it is gone.
  Result<Extent> locate(const cnfs::Address& address, Disk& disk);

  // These three are for after locate() has succeeded.
  std::uint64_t length() const { return header_.length; }
  Result<> read(std::uint64_t offset, std::span<char> into, Disk& disk) const;
  Result<SharedBytes> read(std::uint64_t offset, std::size_t length, Disk& disk) const;

  // Whether the path has come to name another file than the open one, which is then closed.
  Result<bool> was_replaced(Disk& disk);

 private:
  static constexpr std::size_t kWindowWords = 128;

  Result<> begin_batch(Disk& disk);
  Result<> read_header(Disk& disk);
  Result<std::uint64_t> bits_from(std::uint32_t block, Disk& disk);

  cnfs::BufferName name_;
  BufferFile entry_;
  Fd file_;

  std::optional<Result<>> state_;
  cnfs::BufferHeader header_;
  bool header_confirmed_ = false;
  std::optional<std::uint64_t> window_start_;  // in words
  std::array<std::uint64_t, kWindowWords> window_{};
};

}  // namespace ringfeed::spool

// One open CNFS buffer: it finds an article's extent from the header and the bitmap, and reads
// bytes.
//
// innd keeps changing the header and the bitmap, so what is read of them is used for one batch
// only. The first locate() begins a batch, and end_batch() ends it. If the file cannot be opened or
// its header is bad, every locate() of that batch gets the same error.
//
// A Cycbuff belongs to one CnfsReader, and so to one thread at a time.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/disk.h"

namespace ringfeed::spool {

class Cycbuff {
 public:
  struct BufferExtent {
    std::uint64_t offset;
    std::uint64_t length;  // up to the next article in the bitmap; 0 if none starts nearby
  };

  Cycbuff(cnfs::BufferName name, std::string path) : name_(name), path_(std::move(path)) {}

  bool in_batch() const { return state_.has_value(); }
  void end_batch();

  // Where the article is, unless the header or the bitmap shows that it is gone.
  Result<BufferExtent> locate(const cnfs::BufferAddress& address, Disk& disk);

  // These are for after locate() has succeeded.
  const cnfs::BufferHeader& header() const { return header_; }
  const Fd& file() const { return file_; }
  const std::string& path() const { return path_; }
  Result<> read(std::uint64_t offset, std::span<char> into, Disk& disk) const;
  Result<SharedBytes> read(std::uint64_t offset, std::size_t length, Disk& disk) const;

  // For an article that is not at its address. It returns `gone` if the buffer bears that out, and
  // a failure if the buffer has never been written that far, as an old copy of it would not be.
  Error confirm_gone(const cnfs::BufferAddress& address, Error gone, Disk& disk);

  // Whether the path has come to name another file than the open one, which is then closed.
  Result<bool> was_replaced(Disk& disk);

 private:
  static constexpr std::size_t kWindowWords = 128;

  Result<> begin_batch(Disk& disk);
  Result<> read_header(Disk& disk);
  Result<std::uint64_t> bits_from(std::uint32_t block, Disk& disk);

  cnfs::BufferName name_;
  std::string path_;
  Fd file_;

  std::optional<Result<>> state_;  // how the batch began; nothing between batches
  cnfs::BufferHeader header_;
  bool header_confirmed_ = false;    // it has been read a second time in this batch
  std::uint64_t written_up_to_ = 0;  // in this cycle, as far as this batch has looked
  // The part of the bitmap that was read last.
  std::optional<std::uint64_t> window_start_;  // in words
  std::array<std::uint64_t, kWindowWords> window_{};
};

}  // namespace ringfeed::spool

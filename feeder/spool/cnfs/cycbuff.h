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
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/cnfs/write_position.h"
#include "feeder/spool/disk.h"
#include "feeder/spool/in_place.h"
#include "feeder/spool/maps.h"

namespace ringfeed::spool {

class Cycbuff {
 public:
  struct BufferExtent {
    std::uint64_t offset;
    std::uint64_t length;  // up to the next article in the bitmap; 0 if none starts nearby
  };

  // The last two arguments are for its WritePosition.
  Cycbuff(cnfs::BufferName name, BufferFile listing, std::shared_ptr<PeakRate> rate,
          std::uint32_t articles_per_update)
      : name_(name),
        listing_(std::move(listing)),
        rate_(std::move(rate)),
        articles_per_update_(articles_per_update) {}

  bool in_batch() const { return state_.has_value(); }
  void end_batch();

  // Where the article is, unless the header or the bitmap shows that it is gone.
  Result<BufferExtent> locate(const cnfs::BufferAddress& address, Disk& disk);

  // These four are for after locate() has succeeded. The first describes the article for
  // read_in_place(), unless innd is too near or the pages cannot be seen.
  std::optional<ArticleInFile> in_place(const cnfs::BufferAddress& address, std::size_t size) const;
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
  BufferFile listing_;
  std::shared_ptr<PeakRate> rate_;
  std::uint32_t articles_per_update_;

  std::shared_ptr<const Fd> file_;
  std::shared_ptr<WritePosition> position_;  // null unless `file_` can be sent from

  std::optional<Result<>> state_;  // how the batch began; nothing between batches
  cnfs::BufferHeader header_;
  bool header_confirmed_ = false;  // it has been read a second time in this batch
  // The part of the bitmap that was read last.
  std::optional<std::uint64_t> window_start_;  // in words
  std::array<std::uint64_t, kWindowWords> window_{};
};

}  // namespace ringfeed::spool

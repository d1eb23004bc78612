// Follows innd's position in one CNFS buffer, to tell how soon an article will be overwritten.
//
// The position is in the buffer's header, which innd rewrites only after every `cycbuffupdate`
// articles. So the true one is taken to be that many large articles further on. The rate is the
// highest seen lately in any buffer that this Reader uses, since innd may move all its writing from
// one buffer to another. Until a buffer has been watched for a second, or has a header that is two
// seconds old, nothing is known and no article has any margin.
//
// It belongs to the thread of one Reader, and reads the header as a Disk with Wait::no does.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>

#include "common/clock.h"
#include "common/fd.h"
#include "common/file_range.h"
#include "common/size.h"
#include "feeder/spool/cnfs/cnfs_format.h"
#include "feeder/spool/disk.h"

namespace ringfeed::spool {

// The highest recent rate, in bytes a second. It halves in ten minutes.
class PeakRate {
 public:
  void record(double rate, Instant now);
  double at(Instant now) const;

 private:
  double rate_ = 0;
  Instant recorded_{};
};

class WritePosition : public std::enable_shared_from_this<WritePosition> {
 public:
  WritePosition(std::shared_ptr<const Fd> file, std::shared_ptr<PeakRate> rate,
                std::uint32_t articles_per_update)
      : file_(std::move(file)), rate_(std::move(rate)), articles_per_update_(articles_per_update) {}

  // Call it with each reading of the header. `wall` is wall_now().
  void observe(const cnfs::BufferHeader& header, Instant now, Instant wall);

  // An article counts as 1 MiB, unless a larger one has been seen.
  void record_article(ByteSize size) { largest_article_ = std::max(largest_article_, size); }

  // Reads the header again if the last reading is stale.
  FileWriter::Margin margin_of(const cnfs::BufferAddress& address, Instant now);

  std::shared_ptr<const FileWriter> writer_of(const cnfs::BufferAddress& address);

 private:
  std::uint64_t bytes_before(const cnfs::BufferAddress& address) const;

  std::shared_ptr<const Fd> file_;
  std::shared_ptr<PeakRate> rate_;
  std::uint32_t articles_per_update_;

  ByteSize largest_article_{kMiB};
  LastSleep last_sleep_{Instant{}};

  cnfs::BufferHeader header_;
  Instant observed_{};

  // The start of the span over which the rate is being measured.
  cnfs::BufferHeader sample_;
  Instant sampled_ = kNever;
  bool knows_rate_ = false;
};

}  // namespace ringfeed::spool

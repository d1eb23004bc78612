#include "feeder/spool/cnfs/write_position.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/size.h"
#include "feeder/spool/disk.h"

namespace ringfeed::spool {
namespace {

constexpr Duration kPeakHalfLife = 10min;
constexpr Duration kRateSpan = 1s;
constexpr Duration kIdleHeaderAge = 2s;
constexpr Duration kTrustHeaderFor = 20ms;

// What we allow for: twice the peak rate, and this much even from a writer that has been idle.
constexpr double kSpeedUp = 2;
constexpr double kMinAllowedRate = 8 * kMiB;

constexpr double kLongestSeconds = 365 * 86'400;

Duration time_for(std::uint64_t bytes, double rate) {
  return from_seconds(std::min(static_cast<double>(bytes) / std::max(rate, 1.0), kLongestSeconds));
}

// A position that has gone backwards, as when the cycle number starts again, counts as one cycle.
double bytes_between(const cnfs::BufferHeader& earlier, const cnfs::BufferHeader& later) {
  const auto position = [](const cnfs::BufferHeader& header) {
    return static_cast<double>(header.cycle) * static_cast<double>(header.length) +
           static_cast<double>(header.free);
  };
  const double bytes = position(later) - position(earlier);
  return bytes >= 0 ? bytes : static_cast<double>(later.length);
}

class ArticleWriter final : public FileWriter {
 public:
  ArticleWriter(std::shared_ptr<WritePosition> position, const cnfs::BufferAddress& address)
      : position_(std::move(position)), address_(address) {}

  Margin margin(Instant now) const override { return position_->margin_of(address_, now); }

 private:
  std::shared_ptr<WritePosition> position_;
  cnfs::BufferAddress address_;
};

}  // namespace

void PeakRate::record(double rate, Instant now) {
  rate_ = std::max(rate, at(now));
  recorded_ = now;
}

double PeakRate::at(Instant now) const {
  if (rate_ == 0) return 0;
  return rate_ * std::exp2(-in_seconds(now - recorded_) / in_seconds(kPeakHalfLife));
}

void WritePosition::observe(const cnfs::BufferHeader& header, Instant now, Instant wall) {
  header_ = header;
  observed_ = now;
  if (sampled_ == kNever) {
    knows_rate_ = header.updated <= wall - kIdleHeaderAge;
  } else if (now >= sampled_ + kRateSpan) {
    rate_->record(bytes_between(sample_, header) / in_seconds(now - sampled_), now);
    knows_rate_ = true;
  } else {
    // What has been written so far is the least that this span can show.
    if (header.free != sample_.free) {
      rate_->record(bytes_between(sample_, header) / in_seconds(kRateSpan), now);
    }
    return;
  }
  sample_ = header;
  sampled_ = now;
}

FileWriter::Margin WritePosition::margin_of(const cnfs::BufferAddress& address, Instant now) {
  if (now >= observed_ + kTrustHeaderFor) {
    std::array<char, cnfs::kBufferHeaderBytes> bytes;

    if (Disk(Wait::no, last_sleep_).read(*file_, 0, bytes, {})) {
      const auto header = cnfs::parse_buffer_header({bytes.data(), bytes.size()});
      if (header) observe(*header, now, wall_now());
    }
  }
  if (!knows_rate_) return {};

  const std::uint64_t bytes = bytes_before(address);
  const double rate = rate_->at(now);
  const Duration unseen = std::max(now - observed_, Duration::zero());
  return {.bytes = bytes,
          .least = time_for(bytes, std::max(kSpeedUp * rate, kMinAllowedRate)) - unseen,
          .likely = time_for(bytes, rate) - unseen};
}

std::uint64_t WritePosition::bytes_before(const cnfs::BufferAddress& address) const {
  if (!header_.may_hold(address)) return 0;
  const std::uint64_t offset = header_.offset_of(address);
  std::uint64_t bytes = offset - header_.free;
  if (address.cycle == header_.cycle) {
    // innd must first reach the end. It is past this article, even if the header does not say so.
    const std::uint64_t position = std::min(std::max(header_.free, offset), header_.length);
    bytes = header_.length - position + offset - std::min(offset, header_.end_of_bitmap());
  }
  return bytes - std::min<std::uint64_t>(bytes, articles_per_update_ * largest_article_.bytes);
}

std::shared_ptr<const FileWriter> WritePosition::writer_of(const cnfs::BufferAddress& address) {
  return std::make_shared<ArticleWriter>(shared_from_this(), address);
}

}  // namespace ringfeed::spool

#include "feeder/peer/backlog_limits.h"

#include "common/log.h"
#include "feeder/peer/backlog_size.h"

namespace ringfeed::peer {
namespace {

constexpr Duration kNoBacklogGrace = 2s;

}  // namespace

void BacklogLimits::add(const queue::Block& block, queue::Bitmap slots) {
  while (size_ && !slots.empty()) size_->bytes += line_size(block[slots.take_lowest()]).bytes;
  if (trimming_from_) trimming_from_ = std::max(*trimming_from_, *size_);
}

void BacklogLimits::remove(const queue::Entry& entry) {
  if (size_) size_->bytes -= std::min(size_->bytes, line_size(entry).bytes);
}

void BacklogLimits::note_empty() {
  if (size_) size_ = ByteSize();
}

BacklogLimits::Expiry BacklogLimits::expiry(const config::PeerSettings& settings,
                                            const queue::Entry& entry, bool is_backlog) {
  Expiry first;
  if (settings.max_age > 0s) first = {entry.arrived + settings.max_age, "older than max-age"};
  const Instant unwanted = entry.arrived + settings.delay + kNoBacklogGrace;
  if (settings.no_backlog && is_backlog && unwanted < first.time) {
    first = {unwanted, "no-backlog is set"};
  }
  return first;
}

void BacklogLimits::start_trim_if_due(const config::PeerSettings& settings) {
  if (trimming_from_ || !size_ || settings.backlog_limit.bytes == 0) return;
  if (*size_ > settings.backlog_trim_above) trimming_from_ = size_;
}

void BacklogLimits::end_trim(const config::PeerSettings& settings) {
  if (!trimming_from_) return;
  // innreport counts this line, and takes the peer's name from the path.
  log::notice("ME file backlog/{}.output shrunk from {} to {}", settings.name,
              trimming_from_->bytes, size_->bytes);
  trimming_from_.reset();
}

}  // namespace ringfeed::peer

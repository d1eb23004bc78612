#include "common/outbox.h"

#include <algorithm>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed {

void Outbox::append(SharedBytes bytes) {
  if (bytes.empty()) return;
  size_ += bytes.size();
  pieces_.push_back(std::move(bytes));
  text_is_last_ = false;
}

void Outbox::append(std::shared_ptr<const FileRange> range) {
  const std::uint64_t start = consumed_ + size_;
  size_ += range->size();
  files_.push_back({std::move(range), start});
  text_is_last_ = false;
}

std::size_t Outbox::gather(std::span<iovec> vectors) const {
  const std::size_t max_count = std::min(vectors.size(), pieces_.size());
  const std::uint64_t end = files_.empty() ? UINT64_MAX : files_.front().start;
  std::size_t count = 0;
  for (std::uint64_t at = consumed_; count < max_count && at < end; ++count) {
    vectors[count] = {pieces_[count].writable(), pieces_[count].size()};
    at += pieces_[count].size();
  }
  return count;
}

void Outbox::consume(std::size_t count) {
  RINGFEED_ASSERT(count <= size_);
  const bool is_in_file = !files_.empty() && files_.front().start <= consumed_;
  size_ -= count;
  consumed_ += count;
  if (is_in_file) {
    const std::uint64_t end = files_.front().start + files_.front().range->size();
    RINGFEED_ASSERT(consumed_ <= end);
    if (consumed_ == end) files_.pop_front();
    return;
  }
  RINGFEED_ASSERT(files_.empty() || consumed_ <= files_.front().start);
  while (count > 0 && count >= pieces_.front().size()) count -= pieces_.pop_front().size();
  if (count > 0) pieces_.front().remove_prefix(count);
  if (pieces_.empty()) text_is_last_ = false;
}

void Outbox::renew_spare(std::size_t min_size) {
  spare_ = SharedBytes::allocate(std::max<std::size_t>(min_size, 16 * kKiB));
  text_is_last_ = false;
}

void Outbox::start_text() {
  pieces_.push_back(spare_.slice(0, 0));
  text_is_last_ = true;
}

}  // namespace ringfeed

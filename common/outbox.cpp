#include "common/outbox.h"

#include <algorithm>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed {

void Outbox::append(SharedBytes bytes) {
  if (bytes.empty()) return;
  if (allows_splicing_ && bytes.is_in_new_pages()) spliced_.push_back(consumed_ + size_);
  size_ += bytes.size();
  pieces_.push_back(std::move(bytes));
  text_is_last_ = false;
}

void Outbox::append(Outbox&& other) {
  while (!other.pieces_.empty()) append(other.pieces_.pop_front());
  other = {};
}

std::size_t Outbox::gather(std::span<iovec> vectors) const {
  const std::size_t max_count = std::min(vectors.size(), pieces_.size());
  const std::uint64_t end = has_spliced() ? spliced_.front() : UINT64_MAX;
  std::size_t count = 0;
  for (std::uint64_t at = consumed_; count < max_count && at < end; ++count) {
    vectors[count] = {pieces_[count].writable(), pieces_[count].size()};
    at += pieces_[count].size();
  }
  return count;
}

void Outbox::consume(std::size_t count) {
  RINGFEED_ASSERT(count <= size_);
  size_ -= count;
  while (count > 0 && count >= pieces_.front().size()) {
    if (is_front_spliced()) spliced_.pop_front();
    count -= pieces_.front().size();
    consumed_ += pieces_.pop_front().size();
  }
  consumed_ += count;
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

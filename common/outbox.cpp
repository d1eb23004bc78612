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

std::size_t Outbox::gather(std::span<iovec> vectors) const {
  const std::size_t count = std::min(vectors.size(), pieces_.size());
  for (std::size_t i = 0; i < count; ++i) vectors[i] = {pieces_[i].writable(), pieces_[i].size()};
  return count;
}

void Outbox::consume(std::size_t count) {
  RINGFEED_ASSERT(count <= size_);
  size_ -= count;
  consumed_ += count;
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

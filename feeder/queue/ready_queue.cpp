#include "feeder/queue/ready_queue.h"

#include <utility>

namespace ringfeed::queue {
namespace {

constexpr std::size_t kMaxSpare = 8;

}  // namespace

Slice& ReadyQueue::add(std::shared_ptr<const Block> block, ChunkId chunk, const Bitmap& slots) {
  RINGFEED_ASSERT(!slots.empty());
  if (spare_.empty()) spare_.emplace_back();
  const auto position = spare_.begin();
  waiting_.splice(waiting_.end(), spare_, position);
  *position = {std::move(block), chunk, slots, {}, 0, this, position};
  size_ += slots.count();
  return *position;
}

Sequence ReadyQueue::front_end() const {
  return sequence_of(waiting_.front().chunk, waiting_.front().untaken.highest() + 1);
}

void ReadyQueue::drop_front() {
  Slice& slice = waiting_.front();
  size_ -= std::exchange(slice.untaken, {}).count();
  lent_.splice(lent_.end(), waiting_, slice.position);
  if (slice.lent == 0) recycle(slice);
}

Sequence ReadyQueue::lowest_held() const {
  const auto& slices = lent_.empty() ? waiting_ : lent_;
  return slices.empty() ? kEndOfQueue : sequence_of(slices.front().chunk, 0);
}

void ReadyQueue::recycle(Slice& slice) {
  slice.block.reset();
  slice.retries = {};
  spare_.splice(spare_.begin(), lent_, slice.position);
  if (spare_.size() > kMaxSpare) spare_.pop_back();
}

}  // namespace ringfeed::queue

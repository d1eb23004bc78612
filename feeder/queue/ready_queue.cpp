#include "feeder/queue/ready_queue.h"

namespace ringfeed::queue {
namespace {

constexpr std::size_t kMaxSpare = 8;

}  // namespace

Slice& ReadyQueue::add(std::shared_ptr<const Block> block, ChunkId chunk, const Bitmap& slots) {
  if (spare_.empty()) spare_.emplace_back();
  const auto place = spare_.begin();
  waiting_.splice(waiting_.end(), spare_, place);
  *place = {std::move(block), chunk, slots, {}, 0, this, place};
  size_ += slots.count();
  return *place;
}

Sequence ReadyQueue::front_end() const {
  return sequence_of(waiting_.front().chunk, waiting_.front().untaken.highest() + 1);
}

void ReadyQueue::drop_front() {
  Slice& slice = waiting_.front();
  size_ -= std::exchange(slice.untaken, {}).count();
  lent_.splice(lent_.end(), waiting_, slice.place);
  if (slice.lent == 0) recycle(slice);
}

Sequence ReadyQueue::lowest_lent() const {
  const auto& pages = lent_.empty() ? waiting_ : lent_;
  return pages.empty() ? kEndOfQueue : sequence_of(pages.front().chunk, 0);
}

void ReadyQueue::recycle(Slice& slice) {
  slice.block.reset();
  slice.retries = {};
  spare_.splice(spare_.begin(), lent_, slice.place);
  if (spare_.size() > kMaxSpare) spare_.pop_back();
}

}  // namespace ringfeed::queue

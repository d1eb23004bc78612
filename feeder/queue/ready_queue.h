// Queued articles in memory. They are held by the page, so that lending one out costs no
// allocation and no atomic operation.
#pragma once

#include <list>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

class ReadyQueue;

struct Slice {
  std::shared_ptr<const Block> block;
  ChunkId chunk{};
  Bitmap untaken;
  std::vector<StoredRetry> retries;  // by slot, if the page holds retries
  std::uint32_t lent = 0;
  ReadyQueue* ready_queue = nullptr;
  std::list<Slice>::iterator position;
  std::uint64_t live_entries = 0;  // as in its Arrival, if the page holds fresh articles
};

// One article for one peer. It is valid until it is given back.
class Item {
 public:
  Item() = default;
  Item(Slice& slice, Slot slot) : slice_(&slice), slot_(slot) {}

  Entry entry() const { return (*slice_->block)[slot_]; }
  bool is_retry() const { return !slice_->retries.empty(); }
  RetryKey retry_key() const { return slice_->retries[slot_].key; }
  RetryHistory history() const {
    return is_retry() ? slice_->retries[slot_].history : RetryHistory();
  }
  Sequence sequence() const {
    return is_retry() ? retry_key().sequence : sequence_of(slice_->chunk, slot_);
  }

 private:
  friend class ReadyQueue;
  Slice* slice_ = nullptr;
  Slot slot_ = 0;
};

// First in, first out.
class ReadyQueue {
 public:
  ReadyQueue() = default;
  ReadyQueue(const ReadyQueue&) = delete;

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  // `slots` must not be empty.
  Slice& add(std::shared_ptr<const Block> block, ChunkId chunk, const Bitmap& slots);

  const Slice& front_slice() const { return waiting_.front(); }
  Item front() { return {waiting_.front(), waiting_.front().untaken.lowest()}; }

  Item take() {
    Slice& slice = waiting_.front();
    const Item item(slice, slice.untaken.take_lowest());
    ++slice.lent;
    --size_;
    if (slice.untaken.empty()) lent_.splice(lent_.end(), waiting_, slice.position);
    return item;
  }

  static void give_back(Item item) {
    Slice& slice = *item.slice_;
    if (--slice.lent == 0 && slice.untaken.empty()) slice.ready_queue->recycle(slice);
  }

  // Where the first page ends.
  Sequence front_end() const;

  // Forgets what is untaken on the first page.
  void drop_front();

  // No item that is lent out has a lower sequence.
  Sequence lowest_lent() const;

 private:
  void recycle(Slice& slice);

  std::list<Slice> waiting_;
  std::list<Slice> lent_;  // wholly taken
  std::list<Slice> spare_;
  std::size_t size_ = 0;
};

}  // namespace ringfeed::queue

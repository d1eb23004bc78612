// A first-in, first-out list of one peer's articles that are in memory and ready to be offered.
//
// Articles are held by the Slice: a shared Block, and a bitmap of the slots that this peer is to
// get. take() lends an article out as an Item, which is only a pointer and a slot, so an offer
// costs no allocation and no atomic operation. The slice keeps its block alive until every Item
// from it has been given back. Items may come back in any order.
//
// A ReadyQueue and its Items belong to one sender thread, and no Item may be used after its
// ReadyQueue is gone.
#pragma once

#include <list>
#include <memory>
#include <vector>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

class ReadyQueue;

// The part of one Block that is in a ReadyQueue.
struct Slice {
  std::shared_ptr<const Block> block;
  ChunkId chunk{};
  Bitmap untaken;
  std::vector<StoredRetry> retries;  // by slot, if the slice holds retries
  std::uint32_t lent = 0;            // Items that have not been given back
  ReadyQueue* ready_queue = nullptr;
  std::list<Slice>::iterator position;  // in one of `ready_queue`'s lists
  std::uint64_t live_entries = 0;       // as in its Arrival, if the slice holds fresh articles
};

// One article for one peer. It is valid until it is given back.
class Item {
 public:
  Item() = default;
  Item(Slice& slice, Slot slot) : slice_(&slice), slot_(slot) {}

  Entry entry() const { return (*slice_->block)[slot_]; }
  bool is_retry() const { return !slice_->retries.empty(); }
  RetryKey retry_key() const { return slice_->retries[slot_].key; }  // only if is_retry()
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

class ReadyQueue {
 public:
  ReadyQueue() = default;
  ReadyQueue(const ReadyQueue&) = delete;

  // These two do not count the Items that are lent out.
  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  // `slots` must not be empty.
  Slice& add(std::shared_ptr<const Block> block, ChunkId chunk, const Bitmap& slots);

  // front_slice(), front(), take(), front_end() and drop_front() need a queue that is not empty.
  // front() lends nothing: its Item must not be given back, and is valid only until the queue
  // changes.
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
    RINGFEED_ASSERT(slice.lent > 0);
    --slice.lent;
    if (slice.lent == 0 && slice.untaken.empty()) slice.ready_queue->recycle(slice);
  }

  // One past the last untaken article of the first slice.
  Sequence front_end() const;

  // Forgets the untaken articles of the first slice. Items that are lent from it stay valid.
  void drop_front();

  // A lower bound on the sequences of all Items, lent or untaken, or kEndOfQueue if there are none.
  // It has no meaning for retries, which are not in sequence order.
  Sequence lowest_held() const;

 private:
  void recycle(Slice& slice);

  std::list<Slice> waiting_;  // have untaken articles
  std::list<Slice> lent_;     // have none, but Items of theirs are still out
  std::list<Slice> spare_;    // list nodes kept for reuse
  std::size_t size_ = 0;
};

}  // namespace ringfeed::queue

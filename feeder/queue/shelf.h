// Queued articles in memory. They are held by the page, so that lending one out costs no
// allocation and no atomic operation.
#pragma once

#include <list>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

class Shelf;

struct Page {
  std::shared_ptr<const Block> block;
  ChunkId chunk{};
  Bitmap untaken;
  std::vector<RetryRead::Row> retries;  // by slot, if the page holds retries
  std::uint32_t lent = 0;
  Shelf* shelf = nullptr;
  std::list<Page>::iterator place;
  std::uint64_t live_entries = 0;  // as in its Arrival, if the page holds fresh articles
};

// One article for one peer. It is valid until it is given back.
class Item {
 public:
  Item() = default;
  Item(Page& page, Slot slot) : page_(&page), slot_(slot) {}

  Entry entry() const { return (*page_->block)[slot_]; }
  bool is_retry() const { return !page_->retries.empty(); }
  RetryKey retry_key() const { return page_->retries[slot_].key; }
  History history() const { return is_retry() ? page_->retries[slot_].history : History(); }
  Sequence sequence() const {
    return is_retry() ? retry_key().sequence : sequence_of(page_->chunk, slot_);
  }

 private:
  friend class Shelf;
  Page* page_ = nullptr;
  Slot slot_ = 0;
};

// First in, first out.
class Shelf {
 public:
  Shelf() = default;
  Shelf(const Shelf&) = delete;

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }

  // `slots` must not be empty.
  Page& add(std::shared_ptr<const Block> block, ChunkId chunk, const Bitmap& slots);

  const Page& front_page() const { return waiting_.front(); }
  Item front() { return {waiting_.front(), waiting_.front().untaken.lowest()}; }

  Item take() {
    Page& page = waiting_.front();
    const Item item(page, page.untaken.take_lowest());
    ++page.lent;
    --size_;
    if (page.untaken.empty()) lent_.splice(lent_.end(), waiting_, page.place);
    return item;
  }

  static void give_back(Item item) {
    Page& page = *item.page_;
    if (--page.lent == 0 && page.untaken.empty()) page.shelf->recycle(page);
  }

  // Where the first page ends.
  Sequence front_end() const;

  // Forgets what is untaken on the first page.
  void drop_front();

  // No item that is lent out has a lower sequence.
  Sequence lowest_lent() const;

 private:
  void recycle(Page& page);

  std::list<Page> waiting_;
  std::list<Page> lent_;  // wholly taken
  std::list<Page> spare_;
  std::size_t size_ = 0;
};

}  // namespace ringfeed::queue

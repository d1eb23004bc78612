// How many articles a WaitingArticles or a Retries holds. It belongs to the same thread as its
// owner.
//
// The count has two parts, of which only one can be trusted.
//
// The articles in memory, whether ready or lent out, are counted exactly. Each is counted when it
// enters a ReadyQueue, so removing one too many is a bug, and is asserted.
//
// The unread articles are those that must still be read from the store. Their number starts from
// the peer's stored total, which can be wrong. It is too low if the peer's record was damaged. It
// is too high if damage hides rows, or if an article that was queued twice has become one row. A
// new worker would read the same total, so an assertion would abort again and again. This part
// therefore stops at zero, and the owner clears whatever is left of it once the store has no more
// rows.
#pragma once

#include <algorithm>
#include <cstdint>

#include "common/result.h"

namespace ringfeed::queue {

class ArticleCount {
 public:
  explicit ArticleCount(std::uint64_t stored_total) : unread_(stored_total) {}

  std::uint64_t total() const { return in_memory_ + unread_; }
  std::uint64_t in_memory() const { return in_memory_; }
  std::uint64_t unread() const { return unread_; }

  void add_in_memory(std::uint64_t count) { in_memory_ += count; }
  void remove_in_memory(std::uint64_t count) {
    RINGFEED_ASSERT(count <= in_memory_);
    in_memory_ -= count;
  }

  void add_unread(std::uint64_t count) { unread_ += count; }
  // Stops at zero, because the store may yield more articles than its total promised.
  void remove_unread(std::uint64_t count) { unread_ -= std::min(count, unread_); }
  // For when everything has been read, and the total turns out to have been too high.
  void clear_unread() { unread_ = 0; }

 private:
  std::uint64_t in_memory_ = 0;
  std::uint64_t unread_;
};

}  // namespace ringfeed::queue

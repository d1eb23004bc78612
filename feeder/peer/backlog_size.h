// The size of a peer's backlog as backlog-limit counts it. That is the size which innfeed's backlog
// file would have, with one line for each article that has no outcome yet.
#pragma once

#include <algorithm>
#include <optional>

#include "common/result.h"
#include "common/size.h"
#include "feeder/queue/block.h"

namespace ringfeed::peer {

ByteSize line_size(const queue::Entry& entry);

// Keeps that size up to date, on the peer's sender thread. A peer with no backlog-limit is not
// measured, and its size then stays unknown.
class BacklogSize {
 public:
  explicit BacklogSize(std::optional<ByteSize> measured) : size_(measured) {}

  bool exceeds(ByteSize limit) const { return size_ && *size_ > limit; }
  // The size must be known.
  ByteSize value() const {
    RINGFEED_ASSERT(size_.has_value());
    return *size_;
  }

  void add(const queue::Block& block, queue::Bitmap slots) {
    while (size_ && !slots.empty()) size_->bytes += line_size(block[slots.take_lowest()]).bytes;
  }

  // Damage to the queue can make the measurement miss an entry, so the size stops at zero.
  void remove(const queue::Entry& entry) {
    if (size_) size_->bytes -= std::min(size_->bytes, line_size(entry).bytes);
  }

  // An entry that is lost to damage leaves without its size being known. This corrects the error.
  void record_empty() {
    if (size_) size_ = ByteSize();
  }

 private:
  std::optional<ByteSize> size_;
};

}  // namespace ringfeed::peer

// The size of a peer's backlog as backlog-limit counts it. That is the size which innfeed's backlog
// file would have, with one line for each article that has no outcome yet.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>

#include "common/size.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/background_read.h"

namespace ringfeed::peer {

ByteSize line_size(const queue::Entry& entry);

// Keeps that size up to date, on the peer's sender thread, if the peer's StartState asks for that.
//
// What was stored at the start is measured in the background while the peer is fed, a stretch at a
// time: first the retries, and then the waiting articles in order. The peer must leave a stored
// article alone until it has been measured, and so each is counted exactly once.
class BacklogSize {
 public:
  // `wake` is called whenever a stretch has been measured.
  BacklogSize(queue::Client& queue, const StartState& start, std::function<void()> wake);

  // Goes on measuring. Returns when to call again at the latest.
  Instant step(Instant now);
  // Every waiting article below this has been measured. Unless it is zero, so have the retries.
  queue::Sequence measured_end() const { return cursor_.waiting; }

  // It is false until all has been measured.
  bool exceeds(ByteSize limit) const {
    return size_ && measured_end() == queue::kEndOfQueue && *size_ > limit;
  }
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
  // Where the measuring goes on.
  struct Cursor {
    std::optional<queue::RetryKey> retries = queue::RetryKey();
    queue::Sequence waiting{};
  };
  struct Stretch {
    ByteSize size;
    Cursor next;
  };

  static Result<Stretch> measure(queue::Store& store, queue::PeerId peer, queue::Sequence end,
                                 Cursor from);

  queue::Client& queue_;
  const queue::PeerId peer_;
  const queue::Sequence end_;  // later articles are counted as they arrive
  std::function<void()> wake_;
  std::optional<ByteSize> size_;
  Cursor cursor_;
  queue::BackgroundRead<Stretch> read_;
};

}  // namespace ringfeed::peer

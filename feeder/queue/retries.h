// One peer's timed retries. They live in the store, and are read back as they fall due.
#pragma once

#include <deque>

#include "feeder/queue/client.h"
#include "feeder/queue/ready_queue.h"

namespace ringfeed::queue {

inline constexpr Duration kMaxRetryDelay = 300s;

class Retries {
 public:
  // `wake` is called when some have been read back.
  Retries(Client& client, const PeerRecord& record, Instant now, std::function<void()> wake);

  // `due` must be later than the time given to step() so far.
  void add(Sequence sequence, const Entry& entry, const RetryHistory& history, Instant due);

  // Takes a lent item out of the store.
  void remove(Item item);

  void make_all_due(Instant now);

  // Returns when to call again.
  Instant step(Instant now);

  ReadyQueue& due() { return due_; }

  // Whether any are neither lent out nor on the due shelf.
  bool has_unread() const;
  // Lent items included.
  std::uint64_t size() const { return size_; }

 private:
  struct UncommittedRows {
    Ticket ticket;
    Instant first_due;
  };

  Instant first_uncommitted();
  void take_read(RetryRead& read);

  Client& client_;
  PeerId peer_;
  std::function<void()> wake_;
  ReadyQueue due_;
  BackgroundRead<RetryRead> read_;
  std::uint64_t size_;

  // Stored times run ahead of the clock by this much. The cursor can only move forward, so this
  // is how retries are brought forward, and how a clock that was set back is survived.
  Duration skew_;
  RetryKey cursor_;
  Instant next_due_;  // of the committed rows from the cursor on
  Instant last_due_;
  Instant first_unsubmitted_ = kNever;
  std::deque<UncommittedRows> uncommitted_;
};

}  // namespace ringfeed::queue

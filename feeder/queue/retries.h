// The articles that one peer is to be offered again, each at a set time.
//
// A Retries belongs to the peer's sender thread, and never waits for the disk. Its owner takes
// Items from due(), passes each to remove() when it is done with it, and calls step() regularly. A
// failed read of the store is tried again.
//
// A peer can defer any number of articles, so retries are not kept in memory. add() writes a row,
// the store sorts the rows by due time, and step() reads them back as they fall due.
//
// The cursor. A row that has been read stays in the store until its removal is committed, and must
// not be read again. So reads go on from a cursor, which only moves forward. In turn, no row may
// appear behind the cursor, or it would not be seen before the next start. New rows are due in the
// future, and so begin ahead of it. But their commit can be late, and so a read also stops short of
// the earliest row that is not durable yet.
//
// The skew. To make every retry due at once without rewriting the rows, the Retries reads as if it
// were later than it is. The difference is the skew: a row is due at its stored time minus the
// skew. New rows are stored with the skew added, which keeps their delay right and keeps them ahead
// of the cursor. The skew never shrinks, and is not stored. It also deals with a clock that was set
// back: at the start, it is made large enough that no stored row is more than kMaxRetryDelay away.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "feeder/queue/article_count.h"
#include "feeder/queue/background_read.h"
#include "feeder/queue/client.h"
#include "feeder/queue/ready_queue.h"
#include "feeder/queue/retry_ages.h"

namespace ringfeed::queue {

inline constexpr Duration kMaxRetryDelay = 300s;

class Retries {
 public:
  // `record` is what the store has for the peer. `wake` is called whenever a read of the store has
  // ended.
  Retries(Client& client, const PeerRecord& record, Instant now, std::function<void()> wake);

  // `due` must be later than every time that has been given to step(). The caller removes the
  // article from its old place.
  void add(Sequence sequence, const Entry& entry, const RetryHistory& history, Instant due);

  // Gives back an Item from due(), and removes its row from the store.
  void remove(Item item);
  // Gives back an Item from due(), and forgets it. Its row stays in the store.
  void leave(Item item) {
    ReadyQueue::give_back(item);
    count_.remove_in_memory(1);
  }

  // Makes every retry that has been added so far due at `now`.
  void make_all_due(Instant now);

  // Starts a read if due() is empty and some row is due. Returns when to call again.
  Instant step(Instant now);

  Duration skew() const { return skew_; }
  ReadyQueue& due() { return due_; }

  // Whether any retry, due or not, has yet to be read into due().
  bool has_unread() const;
  // All the retries, in memory or not, including those that are lent out.
  std::uint64_t size() const { return count_.total(); }
  // When the oldest arrived, of those that are not lent out. kNever if there is none.
  Instant first_arrival() const;

 private:
  // Rows that have been submitted, and are not known to be durable.
  struct UncommittedRows {
    Ticket ticket;
    Instant first_due;
  };

  // A stretch of the rows that were there at the start.
  struct AgesRead {
    RetryAges ages;
    std::optional<RetryKey> resume;
  };

  static Result<AgesRead> read_ages(Store& store, PeerId peer, RetryKey from);
  void learn_stored_ages(Instant now);
  void forget_ages_read();
  void track_commits();
  Instant first_uncommitted() const;
  void take_read(RetryRead& read);

  Client& client_;
  PeerId peer_;
  std::function<void()> wake_;
  ReadyQueue due_;
  BackgroundRead<RetryRead> read_;
  ArticleCount count_;

  // All the times below are stored times, which are ahead of the clock by `skew_`.
  Duration skew_;
  RetryKey cursor_;
  Instant next_due_;                    // no committed row from the cursor on is due earlier
  Instant last_due_;                    // no row is due later
  Instant first_unsubmitted_ = kNever;  // the earliest row that the Client may still hold
  std::deque<UncommittedRows> uncommitted_;
  RetryAges ages_;  // of the rows from the cursor on
  BackgroundRead<AgesRead> ages_read_;
  std::optional<RetryKey> ages_unread_from_;
};

}  // namespace ringfeed::queue

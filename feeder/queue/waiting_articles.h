// The articles that are waiting for one peer. Those with a retry time are in Retries instead.
//
// This belongs to the peer's sender thread, and never waits for the disk. Its owner takes
// Items from fresh() and old(), passes each to remove() when it is done with it, and calls step()
// regularly. A failed read of the store is tried again.
//
// Fresh and old. A new article of the live feed goes into fresh(), in memory, where a healthy peer
// takes it at once. Memory must not grow with the backlog of a slow peer. So when the oldest fresh
// article has waited for a second, or 32,768 more entries have arrived, all fresh articles that
// have been committed are evicted. step() reads them back into old(), a few at a time, as the peer
// gets to them. New arrivals are still fresh, so they need not wait behind the old ones.
//
// Spans. All that is remembered of evicted articles is a list of ranges of sequences, the spans.
// The rule is that every article which the store has for this peer inside a span is still to be
// offered. A fresh article that the peer has taken must lie outside the spans: it stays in the
// store until its removal is committed, and would be read back and offered twice. So an eviction
// extends the last span only if the peer has taken no fresh article since the eviction before.
// Otherwise it starts a new span, and leaves a gap.
//
// Merging. A slow peer leaves such a gap again and again, and the list would grow without end. When
// it is long, this class submits its removals and waits until they are durable. The gaps below the
// lowest fresh article that it still held are then empty in the store, and the spans on either side
// of them are joined.
//
// Imports. Imported articles are never fresh, so that a large import cannot delay the live feed.
// Their range waits in a second list until they have been committed and no fresh article is waiting
// below them. It then moves to the spans, which thus stay in order.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "feeder/queue/article_count.h"
#include "feeder/queue/background_read.h"
#include "feeder/queue/client.h"
#include "feeder/queue/ready_queue.h"

namespace ringfeed::queue {

class WaitingArticles {
 public:
  // `stored` is the peer's total of waiting articles in the store, all of which lie below `end`.
  // `wake` is called whenever a read of the store has ended.
  WaitingArticles(Client& client, PeerId peer, std::uint64_t stored, Sequence end,
                  std::function<void()> wake);

  // Adds the `slots` of an arrival, which must not be empty. Arrivals must come in order.
  void receive(const Arrival& arrival, const Bitmap& slots);

  // Evicts fresh articles, and reads old ones until about `read_ahead` are ready, but none from
  // `readable_end` on. Returns when to call again.
  Instant step(Instant now, std::size_t read_ahead, Sequence readable_end = kEndOfQueue);

  ReadyQueue& fresh() { return fresh_; }
  ReadyQueue& old() { return old_; }
  // Whether any article that is not fresh remains to be taken, in memory or in the store.
  bool has_old() const { return !old_.empty() || !spans_.empty() || !imports_.empty(); }

  // Gives back an Item from fresh() or old(), and removes its article from the store.
  void remove(Item item) {
    client_.remove(peer_, item.sequence());
    ReadyQueue::give_back(item);
    count_.remove_in_memory(1);
  }

  // Gives back an Item from old(), and forgets it. Its article stays in the store, below all the
  // spans, so only a new WaitingArticles will read it.
  void leave(Item item) {
    ReadyQueue::give_back(item);
    count_.remove_in_memory(1);
  }

  // All the articles, in memory or not, including those that are lent out.
  std::uint64_t size() const { return count_.total(); }

  // How many fresh articles have been evicted so far.
  std::uint64_t evicted() const { return evicted_; }
  // How many articles have been set aside so far because their entry was damaged.
  std::uint64_t damaged() const { return damaged_; }

 private:
  // The sequences in [from, to).
  struct UnreadSpan {
    Sequence from;
    Sequence to;
  };
  // Imported articles with no fresh article of this peer between them.
  struct PendingImport {
    UnreadSpan span;
    std::uint64_t fresh_before;  // `fresh_received_` when they arrived
  };
  // Once `ticket` is durable, the store has nothing in the gaps below `below`.
  struct PendingMerge {
    Ticket ticket;
    Sequence below;
  };

  void write_off_missing();
  Instant evict_fresh(Instant now);
  void move_imports_to_spans();
  void merge_spans();
  void read_back(Instant now, std::size_t count, Sequence to);
  void take_read(WaitingRead& read, Instant now);

  Client& client_;
  PeerId peer_;
  std::function<void()> wake_;
  ArticleCount count_;
  ReadyQueue fresh_;
  ReadyQueue old_;
  std::deque<UnreadSpan> spans_;  // in order
  std::deque<PendingImport> imports_;
  std::optional<PendingMerge> merge_;
  BackgroundRead<WaitingRead> read_;

  // These two tell whether the last span may be extended, and at most one is set. If that span
  // came from an eviction, the first says how many fresh articles the peer had taken by then. If
  // it came from an import, the second is that import's `fresh_before`.
  std::optional<std::uint64_t> taken_at_last_span_;
  std::optional<std::uint64_t> import_in_last_span_;

  std::uint64_t live_entries_ = 0;  // from the latest live Arrival
  std::uint64_t fresh_received_ = 0;
  std::uint64_t evicted_ = 0;
  std::uint64_t damaged_ = 0;
  bool met_damaged_bitmap_ = false;
};

}  // namespace ringfeed::queue

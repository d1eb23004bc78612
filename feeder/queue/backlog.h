// The articles that one peer has not yet been offered. Fresh ones are in memory. Those that the
// peer does not take in time are forgotten here, and read back from the store when it can.
// Imported ones are never fresh: only their numbers are noted, and they are read from the store.
#pragma once

#include <deque>
#include <optional>

#include "feeder/queue/client.h"
#include "feeder/queue/ready_queue.h"

namespace ringfeed::queue {

class Backlog {
 public:
  // `stored` articles lie below `end`. `wake` is called when some have been read back.
  Backlog(Client& client, PeerId peer, std::uint64_t stored, Sequence end,
          std::function<void()> wake);

  void receive(const Arrival& arrival, const Bitmap& slots);

  // Keeps about `read_ahead` old articles in memory. Returns when to call again.
  Instant step(Instant now, std::size_t read_ahead);

  ReadyQueue& fresh() { return fresh_; }
  ReadyQueue& old() { return old_; }
  bool has_old() const { return !old_.empty() || !spans_.empty() || !imports_.empty(); }

  // Takes a lent item out of the backlog for good.
  void remove(Item item) {
    client_.remove(peer_, item.sequence());
    ReadyQueue::give_back(item);
    size_ -= size_ > 0 ? 1 : 0;
  }

  // Lent items included.
  std::uint64_t size() const { return size_; }

  // Running totals.
  std::uint64_t spooled() const { return spooled_; }
  std::uint64_t damaged() const { return damaged_; }

 private:
  // Everything that the store has for this peer in [from, to) is still to be offered.
  struct UnreadSpan {
    Sequence from;
    Sequence to;
  };
  // Imported articles with no fresh one between them. They join the spans once they are stored and
  // no fresh article waits below them, which keeps the spans in order.
  struct PendingImport {
    UnreadSpan span;
    std::uint64_t fresh_before;  // how many fresh articles the peer had received
  };
  // Once the ticket is durable, the store has nothing between the spans below here.
  struct PendingMerge {
    Ticket ticket;
    Sequence below;
  };

  void write_off_missing();
  Instant evict_fresh(Instant now);
  void move_imports_to_spans();
  void merge_spans();
  void read_back(Instant now, std::size_t count);
  void take_read(WaitingRead& read, Instant now);

  Client& client_;
  PeerId peer_;
  std::function<void()> wake_;
  ReadyQueue fresh_;
  ReadyQueue old_;
  std::deque<UnreadSpan> spans_;
  std::deque<PendingImport> imports_;
  std::optional<std::uint64_t> import_in_last_span_;  // its `fresh_before`
  std::optional<PendingMerge> merge_;
  BackgroundRead<WaitingRead> read_;
  std::uint64_t live_entries_ = 0;  // as of the latest fresh arrival
  std::uint64_t size_;
  std::uint64_t fresh_received_ = 0;
  std::optional<std::uint64_t> fresh_taken_;  // as of the last spooling
  std::uint64_t spooled_ = 0;
  std::uint64_t damaged_ = 0;
  bool met_damaged_bitmap_ = false;
};

}  // namespace ringfeed::queue

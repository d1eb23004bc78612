// The rule for when a line of input is safe, and for when the journal is synced and the queue is
// committed. It is a plain value, with no I/O, clock or lock.
//
// A line is *safe* once a power cut cannot lose it for any peer: either the queue has it on disk,
// or every peer has given it an outcome. A retry or a setting aside is not enough until that is on
// disk. Nor is a fragment of a cut line safe before its note is. A line that is not safe must reach
// the disk within a second. So its sync or commit starts when it is 450 ms old, which leaves half a
// second for the disk. Healthy peers answer sooner than that, and their feed is never synced.
//
// The keeper must not depend on the worker, so each of the two has a schedule:
//
// - The worker's is told of every change to the queue. It gives safe_to(), the offset in the
//   worker's own journal below which every line is safe, and commit_due().
// - The keeper's is told of every write to the journal, and of the worker's safe_to(). It gives
//   sync_due(). If the worker is stuck or gone, safe_to() stands still, and every write is synced.
//
// A commit writes some 25 KB and syncs twice, whatever it holds. For a line that is on the disk in
// its journal it only shortens what a crash repeats. So a commit is due:
//
// - when a line is still not safe after 450 ms, if nobody syncs its file, and otherwise after 10 s;
// - 10 s after the outcome of an article that is stored, or is being stored;
// - 200 ms after any change but live arrivals and outcomes, or after a request;
// - 200 ms after 1 MiB of changes wait, or 4,096 outcomes of stored articles; at once at 3 MiB.
//
// A feeder with no input therefore never commits, and a crash repeats a bounded number of offers.
// Apart from this schedule, a caller that must wait for the disk commits at once: for a new peer, a
// new funnel file, an operator's command, and the daily totals every five minutes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

#include "common/clock.h"
#include "feeder/queue/changes.h"

namespace ringfeed::queue {

// What is known of where some changes come from.
struct Origin {
  bool is_live = false;        // they come only from the live feed, or from the peers' answers
  bool is_unsynced = false;    // they have lines of a funnel file, or of a journal that cannot sync
  bool has_fragments = false;  // their notes have the fragments of cut lines
  std::uint64_t journal_offset = 0;  // if not 0, the worker's own journal has been read to here
};

class DurabilitySchedule {
 public:
  // These are for the keeper. The journal has grown to `length`, by bytes that innd wrote no
  // earlier than `written`.
  void record_write(std::uint64_t length, Instant written);
  void record_safe(std::uint64_t offset);
  Instant sync_due(Instant now) const;
  // A sync of all that has been written has been asked for.
  void begin_sync() { writes_.clear(); }

  // The rest is for the worker. `ticket` covers the changes, which may be empty for a request.
  // `bytes` is the memory of all changes since begin_commit(), these included.
  void record(const Changes& changes, const Origin& origin, Ticket ticket, std::size_t bytes,
              Instant now);
  std::uint64_t safe_to() const { return safe_to_; }
  Instant commit_due() const;
  // A commit has taken all the changes so far.
  void begin_commit();
  // The commit has ended, perhaps in failure. The disk has the changes of `ticket`, and the
  // arrivals below `end`.
  void end_commit(Ticket ticket, Sequence end);

 private:
  struct UnsyncedWrite {
    std::uint64_t end = 0;
    Instant due{};
  };
  // Lines that were read together, and are not known to be safe.
  struct UnsafeLines {
    Sequence end{};
    Ticket fragments{};  // they also wait for this to be durable
    std::uint64_t journal_offset = 0;
    Instant due{};  // never later than that of the next
  };
  struct OwedChunk {
    ChunkId chunk{};
    std::vector<Bitmap> by_peer;
  };

  void add_lines(const Changes& changes, const Origin& origin, Ticket ticket, Instant due);
  void record_outcomes(const Changes& changes);
  Bitmap* owed_to(PeerId peer, ChunkId chunk);
  void release_safe_lines();

  std::deque<UnsyncedWrite> writes_;

  std::deque<UnsafeLines> unsafe_;
  std::deque<OwedChunk> owed_;  // in order; the arrivals that are neither answered nor on the disk
  std::uint64_t safe_to_ = 0;
  Sequence end_{};        // of the latest arrival
  Sequence taken_end_{};  // of the latest arrival that a commit has taken
  Ticket durable_{};

  // These are about the changes since begin_commit().
  Instant due_ = kNever;
  std::uint64_t stored_outcomes_ = 0;
};

}  // namespace ringfeed::queue

// Decides when the Queue commits, and tracks which of its uncommitted articles are still owed.
//
// A commit writes some 25 KB and syncs twice, whatever it holds. On a quiet feed that would be the
// larger part of the cost of an article, and it would buy nothing: the line is still in its journal
// or funnel file, and a crash only has it read and offered again. So changes of two kinds may wait,
// namely the arrivals of the live feed and the outcomes of articles. A commit is due:
//
// - within 200 ms of any other change, or of a request;
// - when an arrival that may wait is still owed at the end of the time that its caller gave;
// - within 10 seconds of the outcome of an article that is stored;
// - within 200 ms once 1 MiB of changes or 4,096 such outcomes wait, and at once at 3 MiB;
// - within 200 ms of a change that finds another five minutes old.
//
// So a feeder with no input never commits, and a crash repeats a bounded number of offers.
//
// An arrival is *safe* once it is durable or no peer is owed it. Its caller can ask to be told,
// which is how the keeper learns that a line needs no sync.
//
// It has no lock, and the Queue calls it under its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

#include "common/clock.h"
#include "feeder/queue/changes.h"
#include "feeder/queue/ids.h"

namespace ringfeed::queue {

// How soon submitted changes must be committed.
struct CommitTerms {
  // If it is not zero, the changes may wait, and this is how long if an arrival is still owed.
  Duration max_wait_if_owed{};

  // If set, it is called once these arrivals and all earlier ones that were allowed to wait are
  // safe. It runs on any thread, under the Queue's lock.
  std::function<void()> on_safe;
};

// For a line that is on the disk anyway.
inline constexpr Duration kLongCommitWait = 10s;

class CommitSchedule {
 public:
  // `bytes` is the memory of all that has been submitted since begin_commit(), these included.
  // `changes` may be empty, for a request.
  void record(const Changes& changes, CommitTerms terms, std::size_t bytes, Instant now);

  // A commit has taken all the changes so far.
  void begin_commit();
  // The arrivals below `end` are on the disk.
  void record_durable(Sequence end);

  Instant due() const;

 private:
  struct OwedChunk {
    ChunkId chunk{};
    std::vector<Bitmap> by_peer;
  };

  struct WaitingArrivals {
    Sequence end{};
    Instant due{};  // never later than that of the next
    std::function<void()> on_safe;
  };

  OwedChunk* find(ChunkId chunk);
  void add_owed(const Arrival& arrival);
  std::uint64_t remove_owed(const Changes& changes);
  void restore_owed(PeerId peer, Sequence sequence);
  void release_safe();

  std::deque<OwedChunk> owed_;  // in order; only arrivals that were allowed to wait
  std::deque<WaitingArrivals> waiting_;
  Sequence end_{};  // of the latest such arrival

  // These are about the changes since begin_commit().
  Instant due_ = kNever;
  Instant oldest_ = kNever;
  std::uint64_t stored_outcomes_ = 0;
};

}  // namespace ringfeed::queue

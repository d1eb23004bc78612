// The running queue: it collects Changes from every thread, and commits them to the Store in
// groups.
//
// Any thread may call it. commit(), commit_or_withdraw(), with_store(), compact() and close() may
// wait for the disk, so a sender thread must not call those. The process must hold the queue's
// Lock.
//
// Group commit. A sync takes milliseconds, far too long to spend on one article. So submit() only
// adds to a set of changes in memory. The committer thread writes them all in one synced
// transaction, at the time that durability_schedule.h gives.
//
// Tickets. A caller that must know when its changes are safe keeps the Ticket from submit(), and
// asks is_durable() later. Sending does not wait for that. The journal keeps each input line until
// its arrival is durable, so a crash can repeat an offer but cannot lose one.
//
// A healthy feed stays off the disk. A peer that keeps up answers an article before that time,
// so the arrival and the removal are in the same commit. They cancel out, and the entry is never
// written (store/commit.h).
//
// A full disk. If the changes do not fit, as many as possible are written in pieces, starting with
// those that free space (store/pieces.h). The others stay in memory, no newer ticket becomes
// durable, and the committer tries again twice a second. Peers go on sending meanwhile.
//
// Back-pressure. Whoever makes changes faster than they are written must wait, and nobody else
// does. Too many arrivals turn has_room() false, and new lines then wait in their source. Too many
// retries and outcomes turn is_behind() true, which is for the peers that make them.
//
// Damage. Each commit first reopens or salvages the store, if some read or write has shown that it
// needs that (store/repairable_store.h).
//
// Compaction. An LMDB file never shrinks, so compact() copies the rows to a new file, and swaps
// that in. The copy shows one moment, and takes too long to hold up commits for. So the changes
// that are committed meanwhile are also kept in memory, and are applied to the copy just before the
// swap. Some of them may be in the copy already, but applying changes twice does no harm.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "feeder/queue/durability_schedule.h"
#include "feeder/queue/store/repairable_store.h"

namespace ringfeed::queue {

class Queue {
 public:
  // Creates the store if there is none, and salvages one that is too damaged to give a summary.
  static Result<std::shared_ptr<Queue>> open(const std::string& directory);
  explicit Queue(const std::string& directory) : store_(directory) {}  // for open()

  // `stamp` may add notes to each commit that has new changes. It runs on the committing thread.
  // Set it before other threads use the Queue.
  void stamp_commits(std::function<void(Changes&)> stamp) { stamp_ = std::move(stamp); }

  // Leaves `changes` empty, and never waits for the disk. The ticket covers these changes, if there
  // are any, and all that were submitted before.
  // With the default origin a commit follows soon, even if `changes` is empty.
  Ticket submit(Changes&& changes, const Origin& origin = {});

  // Keeps `offset` raised to DurabilitySchedule::safe_to(), until close().
  void publish_safe_to(std::atomic<std::uint64_t>& offset);

  // Whether everything that the ticket covers has been written and synced.
  bool is_durable(Ticket ticket) const { return ticket <= durable_.load(); }
  // Every arrival that ends at or below this sequence can be read back.
  Sequence durable_end() const { return durable_end_.load(); }
  // False while too many arrivals wait to be written. The caller should then admit no more.
  bool has_room() const { return has_room_.load(std::memory_order_relaxed); }
  // True while too many of the peers' changes wait to be written.
  bool is_behind() const { return is_behind_.load(std::memory_order_relaxed); }
  // Rises when a commit ends, even in failure.
  std::uint64_t commits_tried() const { return commits_tried_.load(std::memory_order_relaxed); }

  // Writes and syncs all that was submitted. What cannot be written is kept for the next call.
  Result<> commit();

  // For a peer that is not feeding, before its articles are loaded from the store or edited there.
  // It commits, and if that fails, it forgets the peer's unwritten removals and retries, as a
  // crash would. Either way, the peer is then owed just what the store says, plus the arrivals
  // that are not written yet. Returns whether the commit succeeded.
  bool commit_or_withdraw(PeerId peer);

  // The body of the committer thread: commits as work comes in, until stop_committing(). It calls
  // `changed` after each attempt, since even a failed one may have written some changes.
  void keep_committing(const std::function<void()>& changed);
  // Does not commit what is left.
  void stop_committing();

  // Ends all writing, even that of an edit or a compaction which is still running.
  void close();

  // Why the last commit failed, or empty if it succeeded.
  std::string error() const;
  ByteSize file_size() const { return lmdb::file_size(store_.directory()); }

  // Reports that the peer's stored total promised articles which cannot be found. The next commit
  // checks the file, and salvages it if it is damaged.
  void report_hidden_articles(PeerId peer);
  // The peers whose stored articles a salvage has changed since the last call. They must be loaded
  // from the store again.
  std::set<PeerId> take_salvaged_peers() { return store_.take_salvaged_peers(); }
  // Whether there has been a salvage since the last call.
  bool take_salvage_notice() { return store_.take_salvage_notice(); }

  // Returns `use(store)`, which must be a Result, and may wait for the disk. If the store turns out
  // to need repair, the committer is woken. `use` must not commit or compact.
  template <class Use>
  auto with_store(const Use& use) -> decltype(use(std::declval<Store&>())) {
    return store_.with_store([&](Store& store) {
      auto result = use(store);
      if (!store.is_healthy()) request_repair();
      return result;
    });
  }

  // Gives the file's free space back to the file system. Commits and reads go on meanwhile, unless
  // the disk is too full for that. Until it returns, nobody may start another compaction or write
  // through with_store(), since the copy would miss such a write.
  Result<> compact();

 private:
  // An estimate of the bytes that some changes take.
  struct Memory {
    std::size_t arrivals = 0;
    std::size_t others = 0;
  };
  static void add_memory(Memory& memory, const Changes& changes);
  void publish_state();  // needs `mutex_`

  // These need `committing_`.
  Result<> commit_locked();
  Ticket take_submitted();
  Result<> repair_and_write();
  Result<> write_unwritten();
  Result<> repair();

  Result<> copy_store(const std::string& folder);
  void request_repair();
  bool await_commit_time(bool has_failed);

  RepairableStore store_;
  std::function<void(Changes&)> stamp_;

  // Guards the group below. It is taken after `committing_`, and never held during I/O.
  mutable std::mutex mutex_;
  std::condition_variable work_;
  Changes submitted_;
  Memory submitted_memory_;
  Memory unwritten_memory_;
  DurabilitySchedule schedule_;
  std::atomic<std::uint64_t>* safe_to_ = nullptr;
  Instant committer_wakes_ = kNever;  // by itself
  Ticket last_{};
  bool stopping_ = false;
  std::string error_;

  // Held for the whole of a commit. It guards the group below.
  std::mutex committing_;
  Changes unwritten_;  // taken from `submitted_`, and left over if a commit has failed
  std::optional<Changes> since_copy_began_;  // during a compaction: what the copy may lack
  bool is_closed_ = false;

  std::atomic<bool> has_room_ = true;
  std::atomic<bool> is_behind_ = false;
  std::atomic<std::uint64_t> commits_tried_ = 0;
  std::atomic<Ticket> durable_{};
  std::atomic<Sequence> durable_end_{};
};

}  // namespace ringfeed::queue

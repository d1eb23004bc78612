// Reads every source of input lines into a LineSink: journals, the funnel file, innd's spill file,
// innfeed's backlog files and the inbox.
//
// A source's read position is saved in the same commit as the lines that were read up to it, and
// its bytes are removed only after that commit. So after a crash every line is either in the queue
// or read again.
// How soon that commit comes depends on where the lines are from (queue/durability_schedule.h).
//
// It runs on the main thread of the process that holds the queue's lock, and may wait for the disk.
#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "common/gatherer.h"
#include "common/io/event_loop.h"
#include "common/io/thread_pool.h"
#include "common/thread.h"
#include "feeder/config/settings.h"
#include "feeder/input/source_set.h"

namespace ringfeed::input {

class InputReader {
 public:
  // `own_journal` is the journal of this worker's keeper, or empty if there is no keeper.
  InputReader(io::EventLoop& loop, std::shared_ptr<const config::Settings> settings,
              const std::string& own_journal, LineSink& sink, SpoolCheck spool_check);
  InputReader(const InputReader&) = delete;

  // Does about a millisecond of work, and returns when to call again at the latest. Call it after
  // every pass of the loop. Input that arrives wakes the loop.
  Instant step(Instant now);

  // Until when the loop should let the lines of a funnel file gather (common/gatherer.h).
  Instant lines_due() const { return lines_due_; }

  // The flag is set once the keeper's syncs of our own journal are not to be trusted. It must
  // outlive this object.
  void watch_syncs(const std::atomic<bool>& has_failed) { has_sync_failed_ = &has_failed; }

  void configure(std::shared_ptr<const config::Settings> settings);
  // Call it before the first step too. Otherwise the saved positions in journals outside the queue
  // folder are taken to be stale, and removed.
  void set_hints(const SurveyHints& hints) { sources_.set_hints(hints); }
  // Looks for new files, and for a new funnel file, at the next step.
  void rescan() { sources_.request_search(); }

  // Every source that is known and readable has been read to its present end.
  bool caught_up() const;
  bool has_unreadable_source() const;
  InputFaults faults() const { return sources_.faults(); }
  // Whether all that an earlier run may have read, or joined and routed, has been admitted again. A
  // source that stays unreadable, or a join that stays in doubt, is waited for only for ten
  // minutes.
  bool has_read_earlier_input(Instant now) const {
    const bool may_have_more = has_unreadable_source() || joiner_.may_join_unrouted();
    return caught_up() && (!may_have_more || now >= started_ + 10min);
  }
  std::uint64_t cut_lines_lost() const { return joiner_.lines_lost(); }
  // Our own channel has reached end of file, though its journal may not all be read yet.
  bool channel_ended() const { return sources_.own_journal_ended(); }
  // A newer keeper is writing a journal, so its worker is waiting for the queue.
  bool successor_waiting() const { return sources_.newer_journal_live(); }

  // Removes the sources whose lines are all durable. Call it at exit, after a commit.
  void remove_finished_sources();

 private:
  // These return whether there is anything to publish.
  bool search(Instant now);
  bool read_sources(queue::Origin& origin, Instant now);
  bool free_committed(Instant now);
  void publish(const queue::Origin& origin);

  void join_split_lines(Instant now);
  Instant next_step(Instant now);

  const Instant started_ = clock_now();
  LineSink& sink_;
  SplitLineJoiner joiner_;
  LineScanner scanner_;
  SourceSet sources_;
  IdLookup id_lookup_;     // after sources_, to which it calls back
  io::ThreadPool closer_;  // closes removed files, since freeing their blocks can take long
  std::vector<char> buffer_ = std::vector<char>(kMaxScanBytes);
  Instant next_join_{};
  Gatherer gatherer_;
  Instant lines_due_{};
  const std::atomic<bool>* has_sync_failed_ = nullptr;
  bool has_inn_ = false;
  bool is_journal_unsynced_ = false;
  ThreadOwner owner_;
};

}  // namespace ringfeed::input

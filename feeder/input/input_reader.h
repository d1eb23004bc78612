// Reads every source of input lines into a LineSink: journals, the funnel file, innd's spill file,
// innfeed's backlog files and the inbox.
//
// A source's read position is saved in the same commit as the lines that were read up to it, and
// its bytes are removed only after that commit. So after a crash every line is either in the queue
// or read again.
// The lines of the live feed need not be committed at once (queue/commit_schedule.h). Those in our
// own journal are synced by the keeper, unless it hears in time that they are safe. Nobody syncs a
// funnel file, so its lines are committed as soon as the journal's would be synced. So are the
// journal's own, while its syncs fail.
//
// It runs on the main thread of the process that holds the queue's lock, and may wait for the disk.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/gatherer.h"
#include "common/io/event_loop.h"
#include "common/io/thread_pool.h"
#include "feeder/config/settings.h"
#include "feeder/input/source_set.h"
#include "feeder/journal/write_end.h"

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

  // Has the state's `safe_to` raised, from any thread, as the lines of our own journal become safe.
  // The state must outlive the queue's use.
  void share_with_keeper(journal::WriteEnd::SharedState& state) { journal_state_ = &state; }

  void configure(std::shared_ptr<const config::Settings> settings);
  // Call it before the first step too. Otherwise the saved positions in journals outside the queue
  // folder are taken to be stale, and removed.
  void set_hints(const SurveyHints& hints) { sources_.set_hints(hints); }
  // Looks for new files, and for a new funnel file, at the next step.
  void rescan() { sources_.request_search(); }

  // Every source that is known and readable has been read to its present end.
  bool caught_up() const;
  bool has_unreadable_source() const;
  // Our own channel has reached end of file, though its journal may not all be read yet.
  bool channel_ended() const { return sources_.own_journal_ended(); }
  // A newer keeper is writing a journal, so its worker is waiting for the queue.
  bool successor_waiting() const { return sources_.newer_journal_live(); }

  // Removes the sources whose lines are all durable. Call it at exit, after a commit.
  void remove_finished_sources();

 private:
  // What a step has to publish.
  struct StepChanges {
    std::optional<std::uint64_t> own_journal_read_to;
    bool has_funnel_lines = false;
    bool has_fragments = false;
    bool has_others = false;
  };

  void read_sources(StepChanges& changes, Instant now);
  bool free_committed(Instant now);  // returns whether it has changed any notes
  void publish(const StepChanges& changes, Instant now);

  void join_split_lines(Instant now);
  Instant next_step(Instant now);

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
  journal::WriteEnd::SharedState* journal_state_ = nullptr;
  queue::Ticket fragments_ticket_{};  // of the joiner's latest change
};

}  // namespace ringfeed::input

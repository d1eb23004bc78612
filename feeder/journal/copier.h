// Copies the channel into the journal, in such a way that the process can be killed at any moment
// and another can go on with no byte lost or repeated.
//
// A pipe is spliced into the journal, which the kernel does in one step.
//
// A socket, which is what innd gives us, cannot be spliced to a file. It is copied in three steps:
// peek at the bytes, write them to the journal, and only then consume them from the socket. A kill
// between the last two leaves bytes in both places, and the next copier must skip exactly those. It
// works that out from three numbers, all of which outlive a process:
//
// - the journal offset at which the peeked bytes end, which is in WriteEnd::SharedState;
// - how many of the peeked bytes are still unconsumed, which the socket keeps as SO_PEEK_OFF;
// - the length of the journal.
//
// The first less the second is how far the socket has been consumed. Whatever the journal has
// beyond that is consumed and thrown away. The first number is set before the write and cleared
// after the consuming. If it is 0, no byte is in both places, and the socket's peek offset is
// simply reset. There is one exception. A terminal, or a pipe on a file system that cannot be
// spliced to, is simply read, and a kill can then lose the last read.
// When lines come in quick succession, the copier pauses between copies (common/gatherer.h). They
// wait in the channel meanwhile, so the pause is kept short enough for that not to fill up.
//
// When the journal cannot be written, the input stays in the channel and the copy is tried again.
//
// A Copier is used by one thread: the keeper's main thread, or the worker's standby thread. Only
// one may work on a journal at a time. keeper/keeper.h says how they take turns.
#pragma once

#include <poll.h>

#include <cstdint>
#include <span>
#include <vector>

#include "common/clock.h"
#include "common/fd.h"
#include "common/gatherer.h"
#include "common/log.h"
#include "common/thread.h"
#include "feeder/journal/syncer.h"
#include "feeder/journal/write_end.h"
#include "feeder/queue/durability_schedule.h"

namespace ringfeed::journal {

class Copier {
 public:
  // Goes on from wherever the last copier stopped.
  Copier(int channel, const WriteEnd& write_end);

  bool ended() const { return write_end_.state().ended; }

  // Copies until the descriptor `other` is readable, `deadline` has passed, or the channel ends
  // during this call. Returns whether `other` is readable.
  bool run(int other, Instant deadline);

  // Input is waiting in the channel because the journal cannot be written.
  bool is_failing() const { return failing_; }

  // Shuts the channel if it is a socket, copies what is in it, and ends the journal. It gives up
  // on a pipe, or on a journal that fails, after two seconds. Returns false, and logs it, if the
  // journal could not take some input.
  bool finish();

 private:
  void set_failing(bool is_failing) { write_end_.state().is_failing = failing_ = is_failing; }

  enum class CopyMethod { splice, peek, read };
  enum class CopyResult { copied, empty, ended };

  bool copy();
  bool gather_lines();
  Instant sync_if_due(Instant now);
  Result<CopyResult> attempt();
  void check_invariants() const;
  void end();
  void renew_preallocation();
  Result<> limit_next_copy();
  bool use_spare(const Error& cause);
  Result<> resume();
  Result<> open_segment();
  static Result<CopyResult> explain_empty_read(ssize_t count);
  Result<CopyResult> copy_by_splice();
  Result<CopyResult> copy_by_peek();
  Result<CopyResult> copy_by_read();
  Result<std::size_t> append(std::span<const char> bytes);
  Result<> consume(std::uint64_t count);
  void record_written(std::size_t count, std::size_t lines);
  std::uint64_t segment_end() const;
  std::size_t next_copy_bytes() const;

  int channel_;
  const WriteEnd& write_end_;
  CopyMethod method_;
  Syncer syncer_;
  queue::DurabilitySchedule schedule_;
  Gatherer gatherer_;
  std::vector<char> buffer_;
  bool has_old_input_;  // the channel has bytes that have waited for a time that is not known
  std::span<const char> unwritten_;  // read, and not yet in the journal
  Fd segment_;                       // closed after a failure, to force a resume()
  std::uint64_t length_ = 0;         // of the whole journal
  std::uint64_t allocated_to_ = 0;   // the disk has allocated the journal up to here
  std::uint64_t copy_to_ = 0;        // the next copy stops here
  bool lacks_preallocation_ = true;  // the journal or the spare has less than it should
  bool is_closing_ = false;          // the channel gets no more input, so the reserve may be used
  Instant tried_at_{};               // the last failed copy, or attempt to preallocate
  bool failing_ = false;
  bool failure_logged_ = false;  // so that the recovery is logged too
  log::Throttle log_throttle_;
  ThreadOwner owner_;
};

// If so, nothing is lost by leaving the channel.
bool is_closed_and_empty(int channel);

// poll(2) with a deadline.
void wait_for(std::span<pollfd> events, Instant deadline);

}  // namespace ringfeed::journal

// Moves bytes from the channel to the journal so that none is ever only in this process's memory.
// A pipe is spliced. A socket is peeked at, and read only after the journal has the bytes.
#pragma once

#include <poll.h>

#include <cstdint>
#include <span>
#include <vector>

#include "common/clock.h"
#include "common/fd.h"
#include "common/log.h"
#include "feeder/journal/syncer.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::journal {

// Only one may work on a ledger at a time. It carries on from wherever the last one died.
class Copier {
 public:
  Copier(int channel, const WriteEnd& write_end);

  bool ended() const { return write_end_.state().ended; }

  // Copies until `other` is readable, `deadline` has passed, or the channel ends just now.
  // Says whether `other` is readable.
  bool run(int other, Instant deadline);

  // Input is waiting in the channel because the journal cannot be written.
  bool is_failing() const { return failing_; }

  // Shuts the channel if it can be shut, copies what is in it, and ends the journal. False if some
  // input could not be kept, which it logs.
  bool finish();

 private:
  enum class Method { splice, peek, read };
  enum class CopyResult { copied, empty, ended };

  bool copy();
  Result<CopyResult> attempt();
  void end();
  void renew_preallocation();
  Result<> limit_next_copy();
  bool use_spare(const Error& cause);
  Result<> find_place();
  Result<> open_segment();
  Result<CopyResult> copy_by_splice();
  Result<CopyResult> copy_by_peek();
  Result<CopyResult> copy_by_read();
  Result<std::size_t> append(std::span<const char> bytes);
  Result<> consume(std::uint64_t count);
  void grew(std::size_t count);
  std::uint64_t segment_end() const;
  std::size_t next_copy_bytes() const;

  int channel_;
  const WriteEnd& write_end_;
  Method method_;
  Syncer syncer_;
  std::vector<char> buffer_;
  std::span<const char> unwritten_;  // by Method::read
  Fd segment_;                       // closed when the place has to be found again
  std::uint64_t length_ = 0;
  std::uint64_t allocated_to_ = 0;   // the disk has allocated the journal up to here
  std::uint64_t copy_to_ = 0;        // the next copy stops here
  bool lacks_preallocation_ = true;  // the journal or the spare has less than its full room
  bool is_closing_ = false;          // the channel gets no more input, so the reserve may be used
  Instant tried_at_{};
  bool failing_ = false;
  bool failure_logged_ = false;
  log::Throttle log_throttle_;
};

// True if the channel is closed and empty, so that nothing is lost by leaving it.
bool is_closed_and_empty(int channel);

// poll(2) with a deadline.
void wait_for(std::span<pollfd> events, Instant deadline);

}  // namespace ringfeed::journal

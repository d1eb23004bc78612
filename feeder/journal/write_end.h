// The writing end of a journal, which the keeper creates and its worker inherits. Each of the two
// processes has a WriteEnd of its own for the same journal, so that either can write it.
//
// Any thread may use it, since the state that it changes is atomic. Only the one Copier and its
// Syncer do change it, apart from the fields whose comments say otherwise.
#pragma once

#include <atomic>
#include <climits>
#include <cstdint>
#include <memory>
#include <string>

#include "common/clock.h"
#include "common/fd.h"
#include "feeder/journal/format.h"

namespace ringfeed::journal {

class WriteEnd {
 public:
  // This is in memory that both processes map, so it outlives either. Together with the size of the
  // current segment, it tells a new Copier exactly where the last one stopped.
  struct SharedState {
    // The segment that is being written. It is set before that file is opened.
    std::atomic<std::uint64_t> segment;
    // While bytes that were peeked at are still in the socket, the journal offset at which they
    // end. Otherwise 0.
    std::atomic<std::uint64_t> peeked_to;
    // The first segment that may have unsynced bytes.
    std::atomic<std::uint64_t> unsynced_segment;
    std::atomic<bool> has_bytes;  // the channel has ever given one
    std::atomic<bool> ended;      // nothing more will be written
    // Some bytes may never reach the disk, whatever later syncs say; syncer.h has the reason.
    std::atomic<bool> has_sync_failed;
    std::atomic<bool> is_failing;  // input waits in the channel, as it cannot be written
    // The keeper sets this for the worker that it starts only to drain the channel.
    std::atomic<bool> only_draining;
    // The worker sets this to the offset below which every line is safe.
    std::atomic<std::uint64_t> safe_to;
    // The worker sets this to the key `gather-time`.
    std::atomic<Duration> gather_time;

    char path[PATH_MAX];
  };

  // Starts a new journal in `folder`, with the spare's preallocated space if there is any. This
  // process had been given `channel` by the time `forked`.
  static Result<WriteEnd> create(const std::string& folder, int channel, Instant forked);
  // For the worker, from the keeper's two descriptors below.
  static Result<WriteEnd> adopt(Fd memory, Fd notify_pipe);

  SharedState& state() const { return *state_; }
  const std::string& path() const { return path_; }
  int memory_fd() const { return memory_.get(); }
  int notify_fd() const { return notify_pipe_.get(); }

  // Wakes the reader.
  void notify(char signal = kNotifyMore) const;

  // Sets has_sync_failed, and wakes the reader to see it.
  void record_failed_sync() const;

  // Tells readers that the journal is complete. It needs no disk space, and may be repeated.
  void end() const;
  // For a worker that has just got the queue's lock, and so is the only reader. If the notify pipe
  // could not be removed, an earlier reader may have taken the only sign that the journal is
  // complete.
  void repeat_end() const {
    if (state_->ended) end();
  }

 private:
  struct Unmap {
    void operator()(SharedState* state) const;
  };

  WriteEnd() = default;

  Fd memory_;
  Fd notify_pipe_;
  std::unique_ptr<SharedState, Unmap> state_;
  std::string path_;
};

}  // namespace ringfeed::journal

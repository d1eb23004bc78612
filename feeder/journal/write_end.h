// The writing end of a journal, as the keeper and its worker share it.
#pragma once

#include <atomic>
#include <climits>
#include <cstdint>
#include <memory>
#include <string>

#include "common/fd.h"
#include "feeder/journal/format.h"

namespace ringfeed::journal {

class WriteEnd {
 public:
  // In memory that both processes map. With the size of the current segment, it tells the
  // survivor exactly where the other stopped.
  struct State {
    std::atomic<std::uint64_t> segment;    // set before that segment is opened
    std::atomic<std::uint64_t> peeked_to;  // where a peek at the socket ended; 0 once consumed
    std::atomic<std::uint64_t> unsynced_segment;
    std::atomic<bool> has_bytes;
    std::atomic<bool> ended;
    std::atomic<bool> only_draining;  // the worker is just to outlast the keeper on the channel
    char path[PATH_MAX];
  };

  // Starts a new journal in `folder`, with the room of the spare if there is one.
  static Result<WriteEnd> create(const std::string& folder);
  static Result<WriteEnd> adopt(Fd memory, Fd notify_pipe);

  State& state() const { return *state_; }
  const std::string& path() const { return path_; }
  int memory_fd() const { return memory_.get(); }
  int notify_fd() const { return notify_pipe_.get(); }

  void notify(char signal = kNotifyMore) const;

  // Tells readers that the journal is complete. May be repeated.
  void end() const;

 private:
  struct Unmap {
    void operator()(State* state) const;
  };

  WriteEnd() = default;

  Fd memory_;
  Fd notify_pipe_;
  std::unique_ptr<State, Unmap> state_;
  std::string path_;
};

}  // namespace ringfeed::journal

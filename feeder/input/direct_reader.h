// Lets a sender thread take new lines from our own journal, so that the main thread need not wake.
//
// On a live feed, waking a thread costs more than all that it then does for a line. So the keeper
// wakes the first sender thread, and not the main one. If the main thread is asleep in its loop,
// the sender thread does the main thread's part in its place: it reads the lines, queues them, and
// delivers them to the peers, its own included. This is the one exception to the rule that only the
// main thread uses the InputReader, the Enqueuer and the PeerRegistry. A lock keeps the main thread
// from going on meanwhile.
//
// A sender thread must never wait. So if the main thread is awake, or the lines are many, damaged
// or not in memory, the sender thread only passes the wake-up on.
//
// The main thread owns this object.
#pragma once

#include <functional>
#include <memory>

#include "common/io/event_loop.h"
#include "feeder/input/input_reader.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::input {

class DirectReader {
 public:
  // `loop` is the main thread's. All three must outlive this object.
  DirectReader(io::EventLoop& loop, InputReader& input, const journal::WriteEnd& journal);
  DirectReader(const DirectReader&) = delete;
  // The keeper goes back to waking the main thread.
  ~DirectReader();

  // A sender thread must watch this descriptor, and call the handler when it is readable. The
  // handler may outlive this object, though not the journal.
  int wake_fd() const { return journal_.direct_wake_fd(); }
  std::function<void()> handler() const;

 private:
  struct Shared;

  io::EventLoop& loop_;
  const journal::WriteEnd& journal_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace ringfeed::input

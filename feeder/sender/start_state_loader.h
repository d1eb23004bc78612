// Reads from the store, in the background, what a stopped peer is to start from. Only the main
// thread calls it.
//
// Articles go on arriving during the read, and the store lags behind them by a commit or, on a full
// disk, by much more. So this class keeps every arrival until it has been stored. The peer is then
// given those that the store lacked when it was read.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "common/io/thread_pool.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/admission.h"
#include "feeder/queue/queue.h"

namespace ringfeed::sender {

struct LoadedPeer {
  peer::StartState start;    // only its `record` and `end` are set
  queue::Arrivals arrivals;  // all of those from `start.end` on
};

class StartStateLoader {
 public:
  StartStateLoader(std::shared_ptr<queue::Queue> queue, std::shared_ptr<io::Mailbox> mailbox);

  // Call it with every arrival, once that has been submitted to the queue.
  void remember(const queue::Arrivals& arrivals);
  // Frees the arrivals that no load can need any more.
  void forget_stored();

  // The peer must have submitted all its changes. `done` is called on the main thread.
  void load(queue::PeerId peer, std::function<void(Result<LoadedPeer>)> done);

 private:
  Result<LoadedPeer> add_arrivals(const Result<peer::StartState>& start) const;

  std::shared_ptr<queue::Queue> queue_;
  std::deque<std::shared_ptr<const queue::Arrival>> latest_;
  unsigned loading_ = 0;
  io::ThreadPool threads_;
};

}  // namespace ringfeed::sender

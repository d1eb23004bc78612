// Finds out from the store, in the background, what a stopped peer is to start from.
//
// Input goes on meanwhile, and the store lags behind it. So the latest arrivals are kept here until
// they are stored, and the peer is given those that the store lacked when it was read.
#pragma once

#include <deque>

#include "common/io/thread_pool.h"
#include "feeder/peer/start_state.h"
#include "feeder/queue/admission.h"
#include "feeder/queue/queue.h"

namespace ringfeed::sender {

// For the main thread.
class StartStateLoader {
 public:
  struct Loaded {
    peer::StartState origin;   // with no counters and no reservations
    queue::Arrivals arrivals;  // all from `origin.end` on
  };

  StartStateLoader(std::shared_ptr<queue::Queue> queue, std::shared_ptr<io::Mailbox> mailbox);

  // Call it with every arrival, once that has been submitted to the queue.
  void remember(const queue::Arrivals& arrivals);
  void forget_stored();

  // The peer must have submitted all its changes. With `measure`, the origin has the size of its
  // backlog.
  void load(queue::PeerId peer, bool measure, std::function<void(Result<Loaded>)> done);

 private:
  std::shared_ptr<queue::Queue> queue_;
  std::deque<std::shared_ptr<const queue::Arrival>> latest_;
  unsigned loading_ = 0;
  io::ThreadPool threads_;
};

}  // namespace ringfeed::sender

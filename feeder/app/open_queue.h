// Opens the worker's queue, and runs the thread that commits it. Only the main thread uses these.
#pragma once

#include <memory>
#include <thread>

#include "common/io/event_loop.h"
#include "feeder/config/settings.h"
#include "feeder/queue/queue.h"
#include "feeder/sender/last_run.h"

namespace ringfeed::app {

struct OpenedQueue {
  std::shared_ptr<queue::Queue> queue;
  queue::Summary stored;
  sender::LastRun last_run;
};

// The caller holds the queue's lock. This also sets clock_now() to go on from the queue's time, so
// it must come before anything takes a deadline from that clock.
Result<OpenedQueue> open_queue(const config::Settings& settings);

// A salvage may have lost articles that --send queued, and it must not skip them next time as
// repeats. Call this after anything that may have salvaged the queue, but not while --send is
// staging.
void forget_staged_ids_if_salvaged(queue::Queue& queue, const config::Settings& settings);

// Commits the queue for as long as it exists, and then closes the queue.
class CommitThread {
 public:
  // It wakes the loop behind `mailbox` after each commit, since input may be waiting for that.
  CommitThread(std::shared_ptr<queue::Queue> queue, std::shared_ptr<io::Mailbox> mailbox);
  CommitThread(const CommitThread&) = delete;
  ~CommitThread();

 private:
  std::shared_ptr<queue::Queue> queue_;
  std::thread thread_;
};

}  // namespace ringfeed::app

// One sender thread's access to the Queue.
//
// Taking the Queue's lock for every answer from a peer would be slow. So the Backlogs and Retries
// of a thread record their changes here, without a lock, and the Client submits them together every
// 50 ms. Changes that are never submitted are lost as in a crash: the articles are offered again.
//
// A Client belongs to one thread, and must outlive the Backlogs and Retries that use it.
#pragma once

#include <memory>
#include <vector>

#include "common/background.h"
#include "common/log.h"
#include "feeder/queue/queue.h"

namespace ringfeed::queue {

class Client {
 public:
  // `readers` runs the reads of the store, which may wait for the disk.
  Client(std::shared_ptr<Queue> queue, Background& readers)
      : queue_(std::move(queue)), readers_(readers) {}

  const std::shared_ptr<Queue>& queue() const { return queue_; }
  Background& readers() { return readers_; }
  Changes& changes() { return changes_; }

  void remove(PeerId peer, Sequence sequence) { changes_.remove_waiting(peer, sequence); }

  // Logs each record, and has the next commit put it in the table of damaged records. The records
  // are moved from.
  void quarantine(std::vector<Damage>& records) {
    for (Damage& record : records) {
      log::error("ME a damaged queue record was set aside; the rest go on");
      changes_.damage.push_back(std::move(record));
    }
  }

  // Submits at once. The ticket covers every change that this Client has recorded so far.
  Ticket submit() {
    due_ = kNever;
    return queue_->submit(std::move(changes_));
  }

  // Submits the changes once they have waited for kSubmitInterval. Returns when to call again.
  Instant step(Instant now) {
    if (due_ == kNever && !changes_.empty()) due_ = now + kSubmitInterval;
    if (due_ <= now) submit();
    return due_;
  }

 private:
  static constexpr Duration kSubmitInterval = 50ms;

  std::shared_ptr<Queue> queue_;
  Background& readers_;
  Changes changes_;
  Instant due_ = kNever;
};

}  // namespace ringfeed::queue

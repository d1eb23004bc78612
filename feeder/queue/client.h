// One sender thread's access to the Queue.
//
// Taking the Queue's lock for every answer from a peer would be slow. So the WaitingArticles and
// Retries of a thread record their changes here, without a lock, and the Client submits them
// together after each round of turns. Changes that are never submitted are lost as in a crash: the
// articles are offered again.
//
// A Client belongs to one thread, and must outlive the WaitingArticles and Retries that use it.
#pragma once

#include <memory>
#include <vector>

#include "common/background.h"
#include "common/log.h"
#include "common/thread.h"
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

  // Submits, and has a commit follow soon. The ticket covers every change that this Client has
  // recorded so far.
  Ticket submit() {
    owner_.check();
    return queue_->submit(std::move(changes_));
  }

  // Submits, and leaves the time of the commit to the Queue.
  void step() {
    owner_.check();
    if (!changes_.empty()) queue_->submit(std::move(changes_), {.is_live = true});
  }

 private:
  std::shared_ptr<Queue> queue_;
  Background& readers_;
  Changes changes_;
  ThreadOwner owner_;
};

}  // namespace ringfeed::queue

// Opens the queue's files from ringfeedctl, without the feeder's help. Only the main thread uses
// this.
#pragma once

#include <memory>
#include <vector>

#include "feeder/peer/history.h"
#include "feeder/queue/store/store.h"
#include "tools/ctl/target.h"

namespace ringfeed::ctl {

// Checks that the queue folder can be entered. Fails with ErrorKind::not_found if no feeder has
// made it.
Result<> require_queue_folder(const TargetFeeder& target);

struct StoredQueue {
  // To write, the caller must hold the queue's lock. This also sets the process's clock to the
  // queue's own, so that clock_now() can be compared with the stored times.
  static Result<StoredQueue> open(const TargetFeeder& target, lmdb::Access access);

  // Opens it read-only, after asking a running feeder to commit what it has put off. If there is no
  // feeder, or it is busy or cannot write, the queue is read as it stands.
  static Result<StoredQueue> read_latest(const TargetFeeder& target);

  // Returns the peer called `name`, or all peers in the order of their names if `name` is empty.
  // Fails for a name that is neither stored nor configured.
  Result<std::vector<queue::PeerRecord>> peers(const TargetFeeder& target,
                                               const std::string& name) const;

  peer::History history_of(const std::string& name) const;

  std::unique_ptr<queue::Store> store;
  queue::Summary contents;  // as they were at open()
};

}  // namespace ringfeed::ctl

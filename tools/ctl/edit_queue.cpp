// "queue requeue", "queue drop" and "queue compact". Only the process that holds the queue's lock
// may change the queue, so ringfeedctl either takes the lock or asks the feeder that has it.
#include "feeder/control/drop_or_requeue.h"
#include "feeder/queue/queue.h"
#include "feeder/queue/store/lock.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

// The caller holds the queue's lock.
control::Response edit_directly(const TargetFeeder& target, const control::Request& request) {
  if (request.verb == control::Verb::compact) {
    const auto queue = queue::Queue::open(target.layout.queue);
    if (!queue) return queue.error();
    return control::compact_queue(**queue);
  }
  const auto stored = StoredQueue::open(target, lmdb::Access::read_write);
  if (!stored) return stored.error();
  const auto peers = stored->peers(target, request.peer);
  if (!peers) return peers.error();
  control::DropOrRequeue edit(request);
  for (const queue::PeerRecord& peer : *peers) {
    if (auto applied = edit.apply(*stored->store, peer.name); !applied) return applied.error();
  }
  return edit.summary();
}

}  // namespace

control::Response edit_queue(const TargetFeeder& target, const control::Request& request) {
  if (auto found = require_queue_folder(target); !found) return found.error();
  // A feeder that is starting or ending has the lock but no socket, so both ways are tried until
  // one works. ask_feeder() waits a second between tries.
  for (const Instant deadline = clock_now() + 10s;;) {
    const auto lock = queue::Lock::try_acquire(target.layout.queue_lock);
    if (lock) return edit_directly(target, request);
    if (lock.error().kind != ErrorKind::locked || clock_now() >= deadline) return lock.error();
    control::Response reply = ask_feeder(target, request);
    if (reply || reply.error().kind != ErrorKind::no_feeder) return reply;
  }
}

}  // namespace ringfeed::ctl

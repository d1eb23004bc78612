// "queue requeue", "drop", "move" and "compact". Only the process that holds the queue's lock
// may change the queue, so ringfeedctl either takes the lock or asks the feeder that has it.
#include "feeder/config/unknown_peer.h"
#include "feeder/control/drop_or_requeue.h"
#include "feeder/queue/queue.h"
#include "feeder/queue/store/lock.h"
#include "feeder/sender/last_run.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

control::Response move_directly(const TargetFeeder& target, queue::Store& store,
                                const control::Request& request) {
  const std::string& to = request.argument;
  if (target.config_error) return *target.config_error;
  if (target.settings.find_peer(to) == nullptr) {
    return config::unknown_peer(to, target.settings.peer_names());
  }
  const Result<> copied = sender::LastRun::copy_peer(target.layout.stopped, request.peer, to);
  if (!copied) return copied.error();
  return control::move_queue(store, request.peer, to);
}

// If this fails, the status only shows too great an age for a while.
void forget_import(const StoredQueue& stored, const std::string& name) {
  peer::History history = stored.history_of(name);
  history.forget_import();
  (void)stored.store->apply({.notes = {{peer::history_key(name), encode_history(history)}}});
}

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
  if (request.verb == control::Verb::move) return move_directly(target, *stored->store, request);
  const auto article_log = std::make_shared<report::ArticleLog>();
  article_log->open(target.settings.article_log);
  control::DropOrRequeue edit(request, article_log);
  for (const queue::PeerRecord& peer : *peers) {
    const Result<std::uint64_t> dropped = edit.apply(*stored->store, peer.name);
    if (!dropped) return dropped.error();
    if (*dropped == 0) continue;
    count_outcomes(target, {{peer.name, {.dropped = *dropped}}});
    if (edit.drops_oldest()) forget_import(*stored, peer.name);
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

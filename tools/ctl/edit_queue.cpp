// "queue requeue", "queue drop" and "queue compact". Only the process that holds the queue's lock
// may change the queue, so ringfeedctl either takes the lock or asks the feeder that has it.
#include "common/log.h"
#include "feeder/control/drop_or_requeue.h"
#include "feeder/queue/queue.h"
#include "feeder/queue/store/lock.h"
#include "feeder/report/daily_files.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/stored_queue.h"

namespace ringfeed::ctl {
namespace {

void count_dropped(const TargetFeeder& target, const std::string& peer, std::uint64_t count) {
  const Result<> added = report::add_to_day(target.layout.totals, report::day_of(wall_now()),
                                            {{peer, {.dropped = count}}});
  if (!added) log::warning("warning: cannot save the daily totals: {}", added.error().message);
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
  const auto article_log = std::make_shared<report::ArticleLog>();
  article_log->open(target.settings.article_log);
  control::DropOrRequeue edit(request, article_log);
  for (const queue::PeerRecord& peer : *peers) {
    const Result<std::uint64_t> dropped = edit.apply(*stored->store, peer.name);
    if (!dropped) return dropped.error();
    if (*dropped > 0) count_dropped(target, peer.name, *dropped);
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

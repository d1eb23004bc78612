#include "feeder/app/open_queue.h"

#include <utility>

#include "common/thread.h"
#include "feeder/config/layout.h"
#include "feeder/import/stager.h"
#include "feeder/queue/clock.h"

namespace ringfeed::app {

Result<OpenedQueue> open_queue(const config::Settings& settings) {
  const config::Layout layout(settings);
  const bool had_file = lmdb::file_size(layout.queue).bytes > 0;
  const auto opened = queue::Queue::open(layout.queue);
  if (!opened) return opened.error();
  queue::Queue& queue = **opened;

  // This may fail on a full disk, and the idle peers then stay. If it fails because it has met
  // damage, a commit is what makes the queue salvage itself.
  const Result<> forgotten = queue.with_store([](queue::Store& store) {
    const Result<> peers = store.forget_idle_peers();
    return peers ? store.forget_finished_resends() : peers;
  });
  if (!forgotten) (void)queue.commit();
  auto stored = queue.with_store([](queue::Store& store) { return store.summary(); });
  if (!stored) return stored.error();
  forget_staged_ids_if_salvaged(queue, settings);

  const queue::ResumedClock clock = queue::resume_clock(stored->notes, queue::MachineTime::now());
  set_clock(clock.now);
  queue.stamp_commits([](queue::Changes& changes) {
    queue::save_clock(changes.notes, clock_now(), queue::MachineTime::now());
  });

  auto last_run = sender::LastRun::take(layout.stopped, clock.has_rebooted, clock.now);
  if (!last_run) return last_run.error();
  const bool has_run_before = had_file || !stored->notes.empty();
  return OpenedQueue{*opened, std::move(*stored), has_run_before ? *last_run : sender::LastRun()};
}

void forget_staged_ids_if_salvaged(queue::Queue& queue, const config::Settings& settings) {
  const bool was_salvaged = queue.take_salvage_notice();
  if (was_salvaged) importer::forget_staged_ids(settings);
}

CommitThread::CommitThread(std::shared_ptr<queue::Queue> queue,
                           std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)),
      thread_(start_thread("commit", [this, mailbox = std::move(mailbox)] {
        queue_->keep_committing([&] { mailbox->post([] {}); });
      })) {}

CommitThread::~CommitThread() {
  queue_->stop_committing();
  thread_.join();
  queue_->close();
}

}  // namespace ringfeed::app

#include "feeder/control/queue_editor.h"

#include <deque>

#include "feeder/sharing/export/move_backlog.h"

namespace ringfeed::control {

struct QueueEditor::Job {
  QueueEdit edit;
  Done done;
  std::deque<std::string> peers;  // those that are still to be looked at
  Result<> result;
  bool concerns_peer = false;  // these two are about the peer in hand
  std::uint64_t dropped = 0;
};

QueueEditor::QueueEditor(std::shared_ptr<queue::Queue> queue, sender::PeerRegistry& peers,
                         std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)), peers_(peers), thread_("queue-edit", 1, std::move(mailbox)) {}

void QueueEditor::submit(const Request& request, Done done) {
  if (request.verb == Verb::compact) return compact(std::move(done));
  const auto names = peers_.names(request.peer);
  if (!names) return done(names.error());
  peers_.submit_changes();
  edit_next_peer(std::make_shared<Job>(
      Job{QueueEdit(request), std::move(done), {names->begin(), names->end()}}));
}

void QueueEditor::hand_over(const std::string& peer, const config::Layout& giver,
                            std::shared_ptr<const config::Settings> receiver,
                            std::function<void(const Result<std::uint64_t>&)> done) {
  const queue::PeerId id = peers_.suspend(peer);
  auto count = std::make_shared<Result<std::uint64_t>>(Error{});
  thread_.run(
      [queue = queue_, count, giver, id, peer, receiver = std::move(receiver)] {
        // What cannot be committed now is handed over another time.
        queue->commit_or_withdraw(id);
        *count = queue->with_store([&](queue::Store& store) {
          return sharing::move_backlog(store, giver, id, peer, *receiver);
        });
      },
      [this, count, peer, done = std::move(done)] {
        peers_.resume(peer, 0, [count, done] { done(*count); });
      });
}

void QueueEditor::compact(Done done) {
  auto reply = std::make_shared<Response>(Error{});
  thread_.run(
      [queue = queue_, reply] {
        (void)queue->commit();  // a full disk is no reason not to compact
        const ByteSize before = queue->file_size();
        const Result<> compacted = queue->compact();
        *reply = compacted ? compaction_summary(before.bytes, queue->file_size().bytes)
                           : Response(compacted.error());
      },
      [reply, done = std::move(done)] { done(*reply); });
}

void QueueEditor::edit_next_peer(const std::shared_ptr<Job>& job) {
  if (!job->result) return job->done(job->result.error());
  if (job->peers.empty()) return job->done(job->edit.summary());
  const std::string name = job->peers.front();
  job->peers.pop_front();
  thread_.run(
      [queue = queue_, job, name] {
        (void)queue->commit();  // what cannot be committed is dropped once there is room
        const Result<bool> concerned =
            queue->with_store([&](queue::Store& store) { return job->edit.concerns(store, name); });
        if (!concerned) job->result = concerned.error();
        job->concerns_peer = concerned && *concerned;
      },
      [this, job, name] {
        if (job->concerns_peer) return edit_peer(job, name);
        edit_next_peer(job);
      });
}

void QueueEditor::edit_peer(const std::shared_ptr<Job>& job, const std::string& name) {
  const queue::PeerId id = peers_.suspend(name);
  job->dropped = 0;
  thread_.run(
      [queue = queue_, job, name, id] {
        // On a full disk, each drop makes room for more of the articles that wait to be committed.
        for (bool is_done = false; !is_done;) {
          const bool has_all = queue->commit_or_withdraw(id);
          const auto dropped =
              queue->with_store([&](queue::Store& store) { return job->edit.apply(store, name); });
          if (!dropped) job->result = dropped.error();
          if (dropped) job->dropped += *dropped;
          is_done = has_all || !dropped || *dropped == 0;
        }
      },
      [this, job, name] {
        peers_.resume(name, job->dropped, [this, job] { edit_next_peer(job); });
      });
}

}  // namespace ringfeed::control

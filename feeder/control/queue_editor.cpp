#include "feeder/control/queue_editor.h"

#include <deque>
#include <utility>

#include "common/log.h"
#include "common/text.h"
#include "feeder/config/layout.h"
#include "feeder/sharing/export/move_backlog.h"

namespace ringfeed::control {

// One request, which goes through its peers one at a time. The main thread and the background
// thread take turns with it, and so need no lock.
struct QueueEditor::EditJob {
  DropOrRequeue edit;
  Done done;
  std::deque<std::string> peers_left;
  Result<> result;
};

QueueEditor::QueueEditor(std::shared_ptr<queue::Queue> queue, sender::PeerRegistry& peers,
                         std::shared_ptr<report::ArticleLog> article_log,
                         std::shared_ptr<io::Mailbox> mailbox)
    : queue_(std::move(queue)),
      peers_(peers),
      article_log_(std::move(article_log)),
      thread_("queue-edit", 1, std::move(mailbox)) {}

void QueueEditor::submit(const Request& request, Done done) {
  if (request.verb == Verb::compact) {
    compact(std::move(done));
    return;
  }
  if (request.verb == Verb::commit) {
    commit(std::move(done));
    return;
  }
  const auto names = peers_.names(request.peer);
  if (!names) {
    done(names.error());
    return;
  }
  if (request.verb == Verb::move) {
    move(request.peer, request.argument, std::move(done));
    return;
  }
  peers_.submit_changes();
  edit_next_peer(std::make_shared<EditJob>(EditJob{
      DropOrRequeue(request, article_log_), std::move(done), {names->begin(), names->end()}}));
}

void QueueEditor::commit(Done done) {
  thread_.compute(
      [queue = queue_]() -> Response {
        if (auto committed = queue->commit(); !committed) return committed.error();
        return std::string();
      },
      std::move(done));
}

void QueueEditor::compact(Done done) {
  thread_.compute(
      [queue = queue_] {
        // The commit may fail because the disk is full, which is all the more reason to compact.
        (void)queue->commit();
        return compact_queue(*queue);
      },
      std::move(done));
}

void QueueEditor::move(const std::string& from, const std::string& to, Done done) {
  if (from.empty() || to.empty() || from == to) {
    done(Error{"a move needs two different peers"});
    return;
  }
  if (!peers_.names(to) || !peers_.is_configured(to)) {
    done(Error{fmt::format(
        "the running feeder has no peer {}; add it, and run 'ringfeedctl reload'", to)});
    return;
  }
  peers_.begin_edit(from);
  peers_.begin_edit(to);
  peers_.share_reservations(from, to);
  thread_.compute(
      [queue = queue_, from, to]() -> Response {
        if (auto committed = queue->commit(); !committed) return committed.error();
        return queue->with_store([&](auto& store) { return move_queue(store, from, to); });
      },
      [this, from, to, done = std::move(done)](const Response& reply) {
        peers_.end_edit(to, {}, [this, from, done, reply] {
          peers_.end_edit(from, {}, [done, reply] { done(reply); });
        });
      });
}

void QueueEditor::edit_next_peer(const std::shared_ptr<EditJob>& job) {
  if (!job->result || job->peers_left.empty()) {
    job->done(job->result ? job->edit.summary() : job->result.error());
    return;
  }
  const std::string name = job->peers_left.front();
  job->peers_left.pop_front();
  thread_.compute(
      [queue = queue_, job, name] {
        // If the commit fails, edit_peer() deals with the articles that it leaves out.
        (void)queue->commit();
        return queue->with_store([&](auto& store) { return job->edit.concerns(store, name); });
      },
      [this, job, name](const Result<bool>& is_concerned) {
        if (!is_concerned) job->result = is_concerned.error();
        if (is_concerned && *is_concerned) {
          edit_peer(job, name);
        } else {
          edit_next_peer(job);
        }
      });
}

void QueueEditor::edit_peer(const std::shared_ptr<EditJob>& job, const std::string& name) {
  const queue::PeerId id = peers_.begin_edit(name);
  thread_.compute(
      [queue = queue_, job, name, id] {
        // On a full disk some of the peer's articles may not be in the store yet. Each drop makes
        // room to commit more of them, so the edit is repeated until it has seen them all.
        std::uint64_t total = 0;
        for (bool is_done = false; !is_done;) {
          const bool store_has_all = queue->commit_or_withdraw(id);
          const Result<std::uint64_t> dropped =
              queue->with_store([&](auto& store) { return job->edit.apply(store, name); });
          if (!dropped) {
            job->result = dropped.error();
            break;
          }
          total += *dropped;
          is_done = store_has_all || *dropped == 0;
        }
        return total;
      },
      [this, job, name](std::uint64_t dropped) {
        if (dropped > 0 && job->edit.drops_oldest()) peers_.forget_import(name);
        peers_.end_edit(name, {.dropped = dropped}, [this, job] { edit_next_peer(job); });
      });
}

void QueueEditor::move_backlogs(const config::Settings& settings, const sharing::Survey& survey) {
  if (survey.other_feeders.empty() || settings.dynamic_peers) return;
  for (const peer::PeerStatus& peer : peers_.statuses()) {
    if (peer.backlog == 0 || settings.find_peer(peer.name) != nullptr) continue;
    for (const sharing::OtherFeeder& feeder : survey.other_feeders) {
      const bool can_take = feeder.is_running && feeder.settings->find_peer(peer.name) != nullptr;
      if (can_take && !being_moved_.contains(peer.name)) {
        move_backlog(peer.name, settings, feeder.settings);
      }
    }
  }
}

void QueueEditor::move_backlog(const std::string& name, const config::Settings& source,
                               const std::shared_ptr<const config::Settings>& receiver) {
  being_moved_.insert(name);
  const queue::PeerId id = peers_.begin_edit(name);
  const auto finish = [this, name, receiver](const Result<sharing::MovedBacklog>& moved) {
    being_moved_.erase(name);
    if (!moved) {
      log::warning("{} cannot move its backlog: {}; will try again", name, moved.error().message);
    } else if (moved->count > 0) {
      log::notice("{} moved {} to the feeder of {}, which feeds that remote now", name,
                  count_of(moved->count, "article"), receiver->config_file);
    }
  };
  thread_.compute(
      [queue = queue_, layout = config::Layout(source), id, name, receiver] {
        // What cannot be committed now is moved another time.
        queue->commit_or_withdraw(id);
        return queue->with_store(
            [&](auto& store) { return sharing::move_backlog(store, layout, id, name, *receiver); });
      },
      [this, name, finish](const Result<sharing::MovedBacklog>& moved) {
        peers_.end_edit(name, moved ? moved->left_out : peer::Counters(),
                        [finish, moved] { finish(moved); });
      });
}

}  // namespace ringfeed::control

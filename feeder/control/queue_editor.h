// Changes the stored queue of a running feeder: the operator's requeue, drop, move and compact, and
// the move of a backlog to another feeder. Only the main thread calls it.
//
// The work is done on one background thread, so that no two edits overlap. A peer is stopped only
// if it has an article that the edit touches, and only for as long as that takes. The other peers
// go on feeding.
#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string>

#include "feeder/control/drop_or_requeue.h"
#include "feeder/sender/peer_registry.h"
#include "feeder/sharing/survey.h"

namespace ringfeed::control {

class QueueEditor {
 public:
  using Done = std::function<void(const Response&)>;

  QueueEditor(std::shared_ptr<queue::Queue> queue, sender::PeerRegistry& peers,
              std::shared_ptr<report::ArticleLog> article_log,
              std::shared_ptr<io::Mailbox> mailbox);

  // `done` is called on the main thread, unless the feeder ends first.
  void submit(const Request& request, Done done);

  // Moves the backlog of each peer that `settings` lack to a running feeder that has that peer. It
  // logs what it has done. A move that fails is tried again at the next call.
  void move_backlogs(const config::Settings& settings, const sharing::Survey& survey);

 private:
  struct EditJob;

  void commit(Done done);
  void compact(Done done);
  void move(const std::string& from, const std::string& to, Done done);
  void edit_next_peer(const std::shared_ptr<EditJob>& job);
  void edit_peer(const std::shared_ptr<EditJob>& job, const std::string& name);
  void move_backlog(const std::string& name, const config::Settings& source,
                    const std::shared_ptr<const config::Settings>& receiver);

  std::shared_ptr<queue::Queue> queue_;
  sender::PeerRegistry& peers_;
  std::shared_ptr<report::ArticleLog> article_log_;
  std::set<std::string> being_moved_;
  io::ThreadPool thread_;
};

}  // namespace ringfeed::control

// Carries out the operator's edits of the queue, compaction and hand-overs in a running feeder.
//
// The work is done on a thread of its own, one request at a time. A peer is stopped only if it has
// an article that the edit touches, and only for as long as that takes. The others never notice.
#pragma once

#include "feeder/config/layout.h"
#include "feeder/control/drop_or_requeue.h"
#include "feeder/sender/peer_registry.h"

namespace ringfeed::control {

// For the main thread.
class QueueEditor {
 public:
  using Done = std::function<void(const Response&)>;

  QueueEditor(std::shared_ptr<queue::Queue> queue, sender::PeerRegistry& peers,
              std::shared_ptr<io::Mailbox> mailbox);

  void submit(const Request& request, Done done);

  // Moves the peer's backlog to another feeder. `done` gets the number of articles.
  void hand_over(const std::string& peer, const config::Layout& giver,
                 std::shared_ptr<const config::Settings> receiver,
                 std::function<void(const Result<std::uint64_t>&)> done);

 private:
  struct Job;

  void compact(Done done);
  void edit_next_peer(const std::shared_ptr<Job>& job);
  void edit_peer(const std::shared_ptr<Job>& job, const std::string& name);

  std::shared_ptr<queue::Queue> queue_;
  sender::PeerRegistry& peers_;
  io::ThreadPool thread_;
};

}  // namespace ringfeed::control

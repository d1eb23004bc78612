// Applies an operator's "queue drop", "queue requeue" or "queue move" to a store, and words the
// reply. A running feeder does this on request, through the QueueEditor. With no feeder running,
// ringfeedctl does it itself. Both use this code, so the result is the same.
//
// The calls wait for the disk. Any thread may make them, but only one at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "feeder/control/protocol.h"
#include "feeder/queue/queue.h"
#include "feeder/queue/resent_ranges.h"
#include "feeder/queue/store/admin.h"
#include "feeder/report/article_log.h"

namespace ringfeed::control {

// One request, which is applied to each of its peers in turn.
class DropOrRequeue {
 public:
  // For requeue, drop and drop_aside. Each article that is dropped gets a line in `article_log`.
  DropOrRequeue(Request request, std::shared_ptr<report::ArticleLog> article_log);

  // Whether the store holds an article of this peer's that the edit would touch.
  Result<bool> concerns(queue::Store& store, const std::string& peer);

  // The caller holds the queue's lock, and has stopped feeding the peer. Returns how many articles
  // it dropped from the backlog. Those that were set aside are not counted, since they have had
  // their outcome already.
  Result<std::uint64_t> apply(queue::Store& store, const std::string& peer);

  // If so, and apply() has dropped any, the peer's History must forget its oldest import.
  bool drops_oldest() const { return request_.message_id.empty() && request_.argument != kResent; }

  // Returns the reply, which sums up the calls of apply(). It is an error if the request named an
  // article that none of them found.
  Response summary() const;

 private:
  Result<> find_resent(queue::Store& store);
  bool selects(const queue::ListedArticle& article) const;
  Result<std::uint64_t> drop(queue::Store& store, queue::PeerId id, const std::string& peer,
                             queue::ArticleState state);

  Request request_;
  std::shared_ptr<report::ArticleLog> article_log_;
  Instant arrived_before_ = kNever;
  std::optional<queue::ResentRanges> resent_;  // if only those articles are selected
  std::uint64_t touched_ = 0;
};

// Carries out "queue move". The caller holds the queue's lock, has stopped feeding both peers, and
// has committed their changes.
Response move_queue(queue::Store& store, const std::string& from, const std::string& to);

// Carries out "queue compact".
Response compact_queue(queue::Queue& queue);

}  // namespace ringfeed::control

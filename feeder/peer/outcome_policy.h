// What becomes of an article after a reply, a failed read of the spool, or a lost connection. This
// is the only place that decides it. It belongs to the peer's sender thread.
//
//   accepted, rejected   That is its outcome.
//   refused              That is its outcome, unless the peer may be refusing it because of an
//                        unfinished offer of ours. It is then offered again; see Reservations.
//   deferred             It is retried after a delay, or dropped if drop-deferred is set. The codes
//                        are 431, 436 and, outside streaming, 438.
//   an error reply       It is retried after a delay, as a suspect. If BadArticleDetector proves
//                        that the errors are its own fault, it is set aside.
//   a lost connection    It is requeued. If two connections have been lost while it was the oldest
//                        unanswered offer, it is treated as after an error.
//   a failed read        It is missing, set aside or retried, as the spool says. One that has not
//                        been readable for a day is set aside.
// The delay is the same for all three kinds of retry. It starts at one second and grows by half
// with each try, up to five minutes. Outage shortens it while the peer takes nothing. There is no
// limit on tries. But -x and --send leave an article in the queue once its peer has made no
// progress for 30 seconds.
//
// Each call that takes a Delivery, except record_reservation(), gives it back to the Schedule.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "common/log.h"
#include "feeder/nntp/session.h"
#include "feeder/peer/backlog_size.h"
#include "feeder/peer/peer_stats.h"
#include "feeder/peer/policy/row_allowance.h"
#include "feeder/peer/schedule.h"
#include "feeder/spool/reader.h"

namespace ringfeed::peer {

// Is told of every outcome. It may be empty.
using OutcomeListener = std::function<void(std::string_view peer, Outcome outcome,
                                           const queue::Entry& entry, std::string_view reason)>;

// When max-age or no-backlog drops an article, and which of them does.
struct Expiry {
  Instant time = kNever;
  std::string_view reason;
};

class OutcomePolicy {
 public:
  OutcomePolicy(const config::PeerSettings& settings, const CachedClock& clock,
                queue::Client& queue, const OutcomeListener& listener, Schedule& schedule,
                BadArticleDetector& detector, Reservations& reservations, BacklogSize& backlog_size,
                PeerStats& stats, queue::PeerId peer);

  // For any answer but `wanted`. `sent` is the size of the article if it has been sent, or zero.
  // Returns the outcome, if the answer itself was one.
  std::optional<Outcome> on_answer(const Delivery& delivery, const nntp::Answer& answer,
                                   ByteSize sent);
  void on_failed_read(const Delivery& delivery, const spool::Read& read);
  // For an error reply, and for the article that was next to be answered when a connection failed.
  // Returns whether the peer seems to be the cause, so that we should back off from it.
  bool on_failure(const Delivery& delivery, FailureKind kind, std::string_view reason);
  // For the other articles of a connection that has ended.
  void on_interrupted(const Delivery& delivery) { schedule_.requeue(delivery); }
  // For an article that the peer's own keys, such as `newsgroups`, keep from it.
  void on_unwanted(const Delivery& delivery, std::string_view reason);

  // Gives the article its outcome, and takes it out of the queue.
  void conclude(const Delivery& delivery, Outcome outcome, std::string_view reason);

  // The peer may go on holding the article for an offer that we will not finish.
  void record_reservation(const Delivery& delivery, Instant until);

  // no-backlog applies only if `is_backlog`, which says that the peer has had its chance.
  Expiry expiry_of(const queue::Entry& entry, bool is_backlog) const;

  // Looks at how far the queue's commits are behind. Only this call changes is_held().
  void update_allowance() {
    allowance_.update(queue_.queue()->is_behind(), queue_.queue()->commits_tried());
  }
  // Whether the peer must take no more articles for now; see RowAllowance.
  bool is_held() const { return allowance_.is_spent(); }

 private:
  void on_deferred(const Delivery& delivery, std::string_view reply, bool was_read);
  void on_unreadable(const Delivery& delivery, const std::string& reason);
  void record_read(const Delivery& delivery);
  void on_doubtful_refusal(const Delivery& delivery);
  void set_aside(const Delivery& delivery, std::string_view reason);
  void remove(const Delivery& delivery, Outcome outcome, std::string_view reason);
  void record_failed_try(const Delivery& delivery, Trouble kind, std::string_view reason);
  void retry_later(const Delivery& delivery, const queue::RetryHistory& history, Duration delay);
  void retry_at(const Delivery& delivery, const queue::RetryHistory& history, Instant due);

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  queue::Client& queue_;
  const OutcomeListener& listener_;
  Schedule& schedule_;
  BadArticleDetector& detector_;
  Reservations& reservations_;
  BacklogSize& backlog_size_;
  PeerStats& stats_;
  const queue::PeerId peer_;

  RowAllowance allowance_;
  log::Throttle read_log_throttle_;
};

}  // namespace ringfeed::peer

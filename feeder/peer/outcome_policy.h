// What becomes of an article after a reply, a failed read of the spool, or a lost connection. This
// is the only place that decides it. It belongs to the peer's sender thread.
//
//   accepted, rejected   That is its outcome.
//   refused              That is its outcome, unless the peer may be refusing it because of an
//                        unfinished offer of ours. It is then offered again; see Reservations.
//   deferred (431, 436)  It is retried after a delay, or dropped if drop-deferred is set.
//   an error reply       It is retried after a delay, as a suspect; see BadArticleDetector.
//   a lost connection    It is requeued. If it was the next to be answered for the second time, it
//                        is treated as after an error.
//   a failed read        It is missing, set aside or retried, as the spool says.
//
// The delay starts at one second and grows by half with each try, up to five minutes. There is no
// limit on tries.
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
#include "feeder/peer/schedule.h"
#include "feeder/peer/status.h"
#include "feeder/spool/reader.h"

namespace ringfeed::peer {

// Is told of every outcome. It may be empty.
using OutcomeListener = std::function<void(std::string_view peer, Outcome outcome,
                                           const queue::Entry& entry, std::string_view reason)>;

class OutcomePolicy {
 public:
  OutcomePolicy(const config::PeerSettings& settings, const CachedClock& clock,
                queue::Client& queue, const OutcomeListener& listener, Schedule& schedule,
                BadArticleDetector& detector, Reservations& reservations, BacklogSize& backlog_size,
                const StartState& start);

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

  // Gives the article its outcome, and takes it out of the queue.
  void conclude(const Delivery& delivery, Outcome outcome, std::string_view reason);

  // The peer may go on holding the article for an offer that we will not finish.
  void record_reservation(const Delivery& delivery, Instant until);

  void record_error(std::string_view text);
  const std::string& last_error() const { return last_error_; }
  Counters& counters() { return counters_; }
  // Fills in the counters, the number set aside, the last error and the last setback.
  void describe(PeerStatus& status) const;

 private:
  void on_deferred(const Delivery& delivery, std::string_view reply);
  void on_doubtful_refusal(const Delivery& delivery);
  void set_aside(const Delivery& delivery, std::string_view reason);
  void retry_later(const Delivery& delivery, const queue::RetryHistory& history);

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  queue::Client& queue_;
  const OutcomeListener& listener_;
  Schedule& schedule_;
  BadArticleDetector& detector_;
  Reservations& reservations_;
  BacklogSize& backlog_size_;
  const queue::PeerId peer_;

  Counters counters_;
  std::uint64_t aside_;
  std::string last_error_;
  Instant last_error_time_{};
  Instant last_setback_{};
  log::Throttle read_log_throttle_;
};

}  // namespace ringfeed::peer

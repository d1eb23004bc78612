// All the articles that one peer is owed, whatever its connections are doing. It belongs to the
// peer's sender thread.
//
// It joins three parts: Schedule says which article goes next, BacklogLimits drops what the
// operator does not want kept, and OutcomePolicy says what becomes of an article that was taken. A
// connection takes articles from here, and gives each one back through outcomes().
//
// Old news that the RejectionGuard holds is left in the store as it comes up, so it keeps no other
// article waiting. The peer must be started again to read it once more.
#pragma once

#include <functional>
#include <optional>
#include <random>

#include "feeder/peer/backlog_limits.h"
#include "feeder/peer/outcome_policy.h"
#include "feeder/peer/policy/rejection_guard.h"
#include "feeder/peer/schedule.h"

namespace ringfeed::peer {

class PeerQueue {
 public:
  // `wake` is called when articles have been read back from the store.
  PeerQueue(const config::PeerSettings& settings, const CachedClock& clock,
            std::minstd_rand& random, queue::Client& queue, const OutcomeListener& listener,
            const StartState& start, const std::function<void()>& wake);
  PeerQueue(const PeerQueue&) = delete;

  void receive(const queue::Arrival& arrival, const queue::Bitmap& slots);
  // No earlier run has seen the articles from `end` on.
  void record_input_caught_up(queue::Sequence end) { reservations_.limit_inherited(end); }
  void retry_now();
  void set_keeps_going(bool keeps_going) { keeps_going_ = keeps_going; }

  // Applies the limits, and keeps `read_ahead` stored articles in memory if they will soon be
  // needed. `is_feeding` says that a connection is ready. Returns when to call again at the latest.
  Instant step(bool is_feeding, std::size_t read_ahead);

  // A take can give nothing even after a yes, since it drops what must not be sent.
  bool has_next() { return !is_held() && schedule_.has_next(); }
  std::optional<Delivery> take();
  bool has_suspect() { return !is_held() && schedule_.has_suspect(); }
  std::optional<Delivery> take_suspect();
  // Whether it gives no articles until more of its changes have been written.
  bool is_held() const { return outcomes_.is_held(); }

  PeerStats& stats() { return stats_; }
  OutcomePolicy& outcomes() { return outcomes_; }
  RejectionGuard& guard() { return guard_; }
  const BadArticleDetector& detector() const { return detector_; }

  // This includes the articles that are in progress, but not the old news that is held.
  std::uint64_t size() const { return schedule_.size(); }
  std::uint64_t fresh_waiting() { return schedule_.fresh_waiting(); }
  bool has_old() const { return schedule_.waiting().has_old(); }
  bool is_stored_work_paused() const { return schedule_.is_stored_work_paused(); }

  // Fills in the figures that do not concern connections.
  void describe(PeerStatus& status);
  // Of the first articles that are not in progress, or kNever.
  Instant first_arrival() { return schedule_.first_arrival(); }
  // Whether a stored article below `end` may be waiting for its first offer.
  bool has_old_below(queue::Sequence end);

 private:
  bool screen(Delivery& delivery);
  void mark_old_news(Delivery& delivery) const;

  const config::PeerSettings& settings_;
  const CachedClock& clock_;
  PeerStats stats_;
  BadArticleDetector detector_;
  Reservations reservations_;
  BacklogSize backlog_size_;
  Schedule schedule_;
  OutcomePolicy outcomes_;
  BacklogLimits limits_;
  queue::ResentRanges resent_;
  RejectionGuard guard_;
  bool keeps_going_ = false;
  std::uint64_t held_ = 0;
};

}  // namespace ringfeed::peer

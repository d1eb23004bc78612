// The figures that a peer's parts keep for its status. It belongs to the peer's sender thread.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "feeder/peer/cached_clock.h"
#include "feeder/peer/start_state.h"
#include "feeder/peer/status.h"
#include "feeder/peer/trouble_meter.h"
#include "feeder/queue/retries.h"

namespace ringfeed::peer {

class PeerStats {
 public:
  PeerStats(const CachedClock& clock, const StartState& start)
      : clock_(clock),
        counters_(start.counters),
        latency_(start.latency),
        aside_(start.record.totals.aside) {
    const History& history = start.history;
    const Evidence evidence = kind_of(history.trouble).evidence;
    const bool has_backlog = start.record.totals.backlog() > 0;
    if (evidence == Evidence::outcomes || (evidence == Evidence::backlog && has_backlog)) {
      trouble_.inherit(history.trouble, history.reason);
    } else if (evidence == Evidence::connections) {
      last_error_ = history.reason;
      last_error_time_ = history.since;
    }
  }

  Counters& counters() { return counters_; }
  TroubleMeter& trouble() { return trouble_; }

  void record_outcome(Outcome outcome, Instant arrived) {
    counters_.add(outcome);
    latency_.add(clock_.now() - arrived);
    if (outcome == Outcome::accepted) last_accepted_ = clock_.now();
  }
  Instant last_accepted() const { return last_accepted_; }

  void record_rejection(std::string_view reply) {
    if (clock_.now() >= last_reason_ + kRejectionsRemembered) rejections_.clear();
    if (!gives_reason(reply)) return;
    last_reason_ = clock_.now();
    rejections_.add(Trouble::rejecting, reply);
  }
  // Those of the trouble that the meter reports.
  std::vector<Reason> reasons() const {
    return explain_rejections(trouble_.reasons(), rejections_.commonest());
  }

  void record_deferral(std::string_view reply) {
    ++counters_.deferred;
    last_deferral_ = reply;
  }
  void record_set_aside() { ++aside_; }
  std::uint64_t aside() const { return aside_; }
  // An article has been put off for another try.
  void record_setback() { last_setback_ = clock_.now(); }

  void record_error(std::string_view text) {
    last_error_ = text;
    last_error_time_ = clock_.now();
  }
  void record_spool_error(std::string_view text) {
    record_error(text);
    spool_error_ = text;
    spool_error_time_ = clock_.now();
  }
  void record_spool_mended() { spool_error_.clear(); }
  const std::string& last_error() const { return last_error_; }

  void describe(PeerStatus& status) const {
    status.counters = counters_;
    status.latency = latency_;
    status.rejections = rejections_.commonest();
    status.last_deferral = last_deferral_;
    status.aside = aside_;
    status.last_error = last_error_;
    status.last_error_time = last_error_time_;
    // An article that was still unreadable would have failed again by now.
    if (clock_.now() < spool_error_time_ + 2 * queue::kMaxRetryDelay) {
      status.spool_error = spool_error_;
    }
    status.last_setback = last_setback_;
  }

 private:
  static constexpr Duration kRejectionsRemembered = 1h;

  const CachedClock& clock_;
  Counters counters_;
  LatencyHistogram latency_;
  std::uint64_t aside_;
  TroubleMeter trouble_;
  ReasonTally rejections_{32};
  Instant last_reason_{};
  Instant last_accepted_{};
  std::string last_deferral_;
  std::string last_error_;
  Instant last_error_time_{};
  std::string spool_error_;
  Instant spool_error_time_{};
  Instant last_setback_{};
};

}  // namespace ringfeed::peer

// When a peer may next be connected to, after connections have failed.
//
// There are two back-offs. One is for a peer with no working connection, and only an article with
// an outcome resets it. The other is for further connections while one works. Peers limit how many
// we may have, and a refusal of one more must not count as an outage.
//
// We may be backing off because articles failed, while the peer is well and only those articles are
// bad. So the arrival of an article that has not been tried cuts the wait short. After a few such
// early attempts with no progress, they get a back-off of their own.
//
// In every call, `ready` is the number of the peer's connections that are ready for offers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <random>

#include "feeder/peer/policy/backoff.h"

namespace ringfeed::peer {

class ReconnectPolicy {
 public:
  ReconnectPolicy(const config::PeerSettings& settings, std::minstd_rand& random)
      : settings_(settings), random_(random) {}

  struct LostConnection {
    bool back_off = false;  // if not, the next attempt comes almost at once
    bool may_be_due_to_articles = false;
  };
  void record_failure(LostConnection lost, std::uint32_t ready, Instant now) {
    may_be_due_to_articles_ = lost.may_be_due_to_articles;
    Backoff& backoff = ready > 0 ? further_ : first_;
    if (lost.back_off) backoff.fail(settings_, now, random_);
    backoff.hold(now + kMinPause);
  }

  // The peer has given an article its outcome.
  void record_progress() {
    first_.reset();
    early_.reset();
    early_attempts_ = 0;
  }

  // A connection that has ended had delivered articles.
  void record_useful_connection() { further_.reset(); }
  void record_arrival() { has_new_article_ = true; }
  void record_all_tried() { has_new_article_ = false; }

  // The operator wants an attempt now.
  void reset() {
    first_.reset();
    further_.reset();
  }

  bool is_down() const { return first_.has_failed(); }
  Instant down_until() const { return first_.until(); }

  // After a failure, one attempt at a time is enough to learn whether the peer is back. A peer that
  // was down gets no second connection until it has shown progress, as a greeting proves little.
  std::uint32_t max_connections(std::uint32_t ready) const {
    if (first_.has_failed()) return 1;
    return ready > 0 && further_.has_failed() ? ready + 1 : UINT32_MAX;
  }

  Instant next_attempt(std::uint32_t ready) const {
    if (ready > 0) return further_.until();
    const bool may_try_early = may_be_due_to_articles_ && has_new_article_;
    return may_try_early ? std::min(first_.until(), early_.until()) : first_.until();
  }

  void record_attempt(std::uint32_t ready, Instant now) {
    const bool is_early = ready == 0 && now < first_.until();
    if (!is_early) return;
    has_new_article_ = false;
    ++early_attempts_;
    if (early_attempts_ >= kEarlyAttemptsWithoutPause) early_.fail(settings_, now, random_);
  }

 private:
  static constexpr Duration kMinPause = 50ms;
  static constexpr unsigned kEarlyAttemptsWithoutPause = 4;

  const config::PeerSettings& settings_;
  std::minstd_rand& random_;
  Backoff first_;
  Backoff further_;
  Backoff early_;
  unsigned early_attempts_ = 0;  // since the last progress
  bool may_be_due_to_articles_ = false;
  bool has_new_article_ = false;
};

}  // namespace ringfeed::peer

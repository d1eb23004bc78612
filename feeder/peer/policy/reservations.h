// Tells which refusals may have been caused by an earlier offer of our own, and so are not final.
//
// A server that asks for an article reserves it for that connection. Some then refuse the article
// to every other connection for a while, even once the first has gone: Diablo with precomreject,
// and innd with resendid off. So after an offer of ours has been left unfinished, a refusal of that
// article is not final until the reservation must have ended.
// Within a run, each unfinished offer is recorded. But a run that crashed, or that stopped with
// offers unanswered, has not said which they were. We know only where they can be: among the
// retries, at the front of the backlog, among the newest stored articles, and in the input that is
// read again. Until the inherited reservations have ended, every article from those places is
// treated as reserved.
// Any number of retries can have reservations, so past a bound they share the latest one.
#pragma once

#include <algorithm>
#include <unordered_map>

#include "common/clock.h"
#include "feeder/queue/ids.h"

namespace ringfeed::peer {

// If innd never sees a connection end, it waits five minutes for the rest of an article, and keeps
// that connection's reservations meanwhile. They then last up to this many times reservation-time.
inline constexpr int kUnseenCloseFactor = 8;

class Reservations {
 public:
  // What an earlier run may have left.
  struct Inherited {
    Instant until{};
    queue::Sequence below{};  // it cannot have offered later articles
  };

  // The earlier run's stored articles lie below `stored_end`.
  Reservations(Inherited inherited, queue::Sequence stored_end)
      : inherited_(inherited),
        newest_from_{number(stored_end) - std::min(number(stored_end), kReach)},
        last_end_(inherited.until) {
    limit_inherited(queue::Sequence{number(stored_end) + 2 * kReach});
  }

  void limit_inherited(queue::Sequence below) {
    inherited_.below = std::min(inherited_.below, below);
  }

  void add(queue::Sequence article, Instant until) {
    Instant& end = ends_[article];
    end = std::max(end, until);
    last_end_ = std::max(last_end_, until);
  }
  void remove(queue::Sequence article) {
    if (!ends_.empty()) ends_.erase(article);
  }

  // Call it as an article becomes a retry.
  void record_retry(queue::Sequence article) {
    if (ends_.size() <= kMaxRecords) return;
    if (const auto record = ends_.extract(article)) {
      retries_end_ = std::max(retries_end_, record.mapped());
    }
  }
  // Call it as each old article is taken, which is in the order of their sequences.
  void record_old_taken(queue::Sequence article) {
    if (++old_taken_ <= kReach) front_end_ = queue::Sequence{number(article) + 1};
  }

  // Returns the epoch if the article has no reservation.
  Instant end_of(queue::Sequence article, bool is_retry) const {
    const auto found = ends_.find(article);
    const bool was_in_reach =
        article < inherited_.below && (is_retry || article < front_end_ || article >= newest_from_);
    return std::max({found != ends_.end() ? found->second : Instant(),
                     was_in_reach ? inherited_.until : Instant(),
                     is_retry ? retries_end_ : Instant()});
  }
  bool may_hold(queue::Sequence article, bool is_retry, Instant now) const {
    return now < last_end_ && now < end_of(article, is_retry);
  }
  std::size_t records() const { return ends_.size(); }
  // When the last reservation ends, or the epoch if there is none.
  Instant last_end(Instant now) const {
    return ends_.empty() && now >= std::max(inherited_.until, retries_end_) ? Instant() : last_end_;
  }

 private:
  // How far from either end of the stored backlog the earlier run may have had offers. It is twice
  // the widest window, which leaves as many again for answers that were not yet committed.
  static constexpr std::uint64_t kReach = 65536;
  static constexpr std::size_t kMaxRecords = 16384;

  Inherited inherited_;
  queue::Sequence newest_from_;
  queue::Sequence front_end_{};
  std::uint64_t old_taken_ = 0;
  std::unordered_map<queue::Sequence, Instant> ends_;  // of articles that have no outcome yet
  Instant retries_end_{};
  Instant last_end_;
};

}  // namespace ringfeed::peer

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
#pragma once

#include <algorithm>
#include <unordered_map>

#include "common/clock.h"
#include "feeder/peer/delivery.h"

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

  // Call it as each article leaves its place in the queue.
  void record_taken(queue::Sequence article, Place place, Instant now) {
    if (now >= inherited_.until || article >= inherited_.below || place == Place::requeued) return;
    if (place == Place::old && article < newest_from_) {
      ++old_taken_;
      if (old_taken_ > kReach) return;
    }
    add(article, inherited_.until);
  }

  // Returns the epoch if the article has no reservation.
  Instant end_of(queue::Sequence article) const {
    const auto found = ends_.find(article);
    return found != ends_.end() ? found->second : Instant();
  }
  bool may_hold(queue::Sequence article, Instant now) const {
    return now < last_end_ && now < end_of(article);
  }
  // When the last reservation ends, or the epoch if there is none.
  Instant last_end(Instant now) const {
    return ends_.empty() && now >= inherited_.until ? Instant() : last_end_;
  }

 private:
  // How far from either end of the stored backlog the earlier run may have had offers. It is twice
  // the widest window, which leaves as many again for answers that were not yet committed.
  static constexpr std::uint64_t kReach = 65536;

  Inherited inherited_;
  queue::Sequence newest_from_;
  std::uint64_t old_taken_ = 0;
  std::unordered_map<queue::Sequence, Instant> ends_;  // of articles that have no outcome yet
  Instant last_end_;
};

}  // namespace ringfeed::peer

// Tells when nearly nothing that a peer is owed gets through, and why. It belongs to the peer's
// sender thread.
//
// A *success* is an article that the peer accepts or refuses. Anything else that happens to an
// article is a *failure*. A score rises by one for each failure and falls by nine for each success,
// so it climbs only while more than nine in ten fail. The peer is in trouble once the score has
// reached five and has not been back at zero for two seconds. Short runs of deferrals are normal,
// so for those it takes five. This needs no sampling period, and so works for one article an hour
// as well as for thousands a second.
//
// The reasons for the failures are counted from the time that the score left zero.
#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "feeder/peer/reason_tally.h"

namespace ringfeed::peer {

class TroubleMeter {
 public:
  // The peer was in this trouble when it last stopped. The first success ends it.
  void inherit(Trouble trouble, std::string_view reason) {
    score_ = kTroubleScore;
    reasons_.add(trouble, reason);
  }

  void record_success() {
    score_ = has_succeeded_ ? std::max(score_ - kSuccessWeight, 0) : 0;
    has_succeeded_ = true;
  }

  void record_failure(Trouble kind, std::string_view reason, Instant now) {
    if (score_ == 0) {
      since_ = now;
      reasons_.clear();
    }
    score_ = std::min(score_ + 1, kMaxScore);
    reasons_.add(kind, reason);
  }

  // For what says little about a peer that has shown that it works, and so counts only until the
  // first success: a further failure of one article, and an article that keys such as `newsgroups`
  // keep from the peer. Neither one stuck article nor a narrow feed is trouble.
  void record_weak_failure(Trouble kind, std::string_view reason, Instant now) {
    if (!has_succeeded_) record_failure(kind, reason, now);
  }
  void record_new_keys() { has_succeeded_ = false; }

  Trouble trouble(Instant now) const {
    return now >= onset() ? reasons_.commonest_kind() : Trouble::none;
  }
  // When trouble() will stop being none if nothing more is recorded, or kNever.
  Instant onset() const {
    if (score_ < kTroubleScore) return kNever;
    return since_ + (reasons_.commonest_kind() == Trouble::deferring ? 5s : 2s);
  }
  std::vector<Reason> reasons() const { return reasons_.commonest(); }

 private:
  static constexpr int kSuccessWeight = 9;
  static constexpr int kTroubleScore = 5;
  static constexpr int kMaxScore = 45;

  int score_ = 0;
  bool has_succeeded_ = false;
  Instant since_{};  // when the score last left zero
  ReasonTally reasons_{256};
};

}  // namespace ringfeed::peer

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
// The reasons for the failures are counted from the time that the score left zero, in a table of
// fixed size. Replies that differ only in message-ids, numbers or quoted words count as one.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/peer/status.h"

namespace ringfeed::peer {

class TroubleMeter {
 public:
  // `inherited` is the trouble that the peer was in when it last stopped. The first success ends
  // it.
  explicit TroubleMeter(const std::optional<Reason>& inherited = {});

  void record_success() {
    score_ = has_succeeded_ ? std::max(score_ - kSuccessWeight, 0) : 0;
    has_succeeded_ = true;
  }

  void record_failure(Trouble kind, std::string_view reason, Instant now);

  // For what says little about a peer that has shown that it works, and so counts only until the
  // first success: a further failure of one article, and an article that keys such as `newsgroups`
  // keep from the peer. Neither one stuck article nor a narrow feed is trouble.
  void record_weak_failure(Trouble kind, std::string_view reason, Instant now) {
    if (!has_succeeded_) record_failure(kind, reason, now);
  }
  void record_new_keys() { has_succeeded_ = false; }

  Trouble trouble(Instant now) const;
  // When trouble() will stop being none if nothing more is recorded, or kNever.
  Instant onset() const {
    if (score_ < kTroubleScore) return kNever;
    return since_ + (commonest_kind() == Trouble::deferring ? 5s : 2s);
  }
  // Up to three, the commonest first.
  std::vector<Reason> reasons() const;

 private:
  static constexpr int kSuccessWeight = 9;
  static constexpr int kTroubleScore = 5;
  static constexpr int kMaxScore = 45;

  struct CountedReason {
    std::uint64_t key = 0;
    std::uint32_t count = 0;
    Trouble kind = Trouble::none;
    std::string example;
  };

  void count_reason(Trouble kind, std::string_view reason);
  Trouble commonest_kind() const;

  int score_ = 0;
  bool has_succeeded_ = false;
  Instant since_{};          // when the score last left zero
  std::uint32_t total_ = 0;  // of the counts, those of reasons that have been displaced included
  std::array<CountedReason, 8> reasons_;
};

}  // namespace ringfeed::peer

// A peer that was left to rest because articles failed may be well, and only those articles bad.
// So an article that has not been tried yet ends the rest at once. After a few such trials with no
// progress, they get a back-off of their own.
#pragma once

#include "feeder/peer/policy/backoff.h"

namespace ringfeed::peer {

class NewArticleTrial {
 public:
  void note_failure(bool may_be_due_to_articles) { rests_for_articles_ = may_be_due_to_articles; }
  void note_arrival() { has_new_article_ = true; }
  void note_all_tried() { has_new_article_ = false; }

  void note_progress() {
    trials_ = 0;
    backoff_.reset();
  }

  // When a trial may cut the peer's rest short.
  Instant due() const {
    return rests_for_articles_ && has_new_article_ ? backoff_.until() : kNever;
  }

  void begin(const config::PeerSettings& settings, Instant now, std::minstd_rand& random) {
    has_new_article_ = false;
    if (++trials_ >= kTrialsWithoutPause) backoff_.fail(settings, now, random);
  }

 private:
  static constexpr unsigned kTrialsWithoutPause = 4;

  Backoff backoff_;
  unsigned trials_ = 0;  // since the last progress
  bool rests_for_articles_ = false;
  bool has_new_article_ = false;
};

}  // namespace ringfeed::peer

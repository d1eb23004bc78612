// Decides whether a peer's articles are sent with CHECK or without, as no-check-high, no-check-low
// and no-check-filter ask. CHECK is left out while the peer accepts nearly everything.
//
// A plain average of outcomes would not do. A refusal comes back a round trip before the acceptance
// of an article that was offered at the same time. In a wide window the two kinds therefore arrive
// in long runs, and the average would swing. So there are two averages: the share of offers that
// the peer wants, and the share of wanted articles that it accepts. Their product is the rate.
#pragma once

#include "feeder/config/settings.h"

namespace ringfeed::peer {

class AcceptanceRate {
 public:
  void configure(const config::PeerSettings& settings) {
    weight_ = 1 / std::max(settings.no_check_filter, 1.0);
    high_ = settings.no_check_high / 100;
    low_ = settings.no_check_low / 100;
    if (high_ >= 1) skips_check_ = false;
  }

  // The answer to a CHECK, or to an article sent without one.
  void score_offer(bool wanted) {
    wanted_ += weight_ * ((wanted ? 1 : kNearZero) - wanted_);
    decide();
  }

  // The answer to an article that was wanted.
  void score_transfer(bool accepted) {
    accepted_ += weight_ * ((accepted ? 1 : kNearZero) - accepted_);
    decide();
  }

  // In a race with another feeder (see race_limit.h), only a CHECK makes the peer reserve the
  // article for us, so every article gets one. A low no-check-low shows that the operator accepts
  // wasted transfers, and is obeyed even then.
  void set_racing(bool is_racing) { needs_check_ = is_racing && low_ > 0.75; }

  double share() const { return wanted_ * accepted_; }
  bool skips_check() const { return skips_check_; }

 private:
  static constexpr double kNearZero = 1e-9;  // keeps the averages clear of slow denormals

  void decide() {
    skips_check_ = !needs_check_ && (skips_check_ ? share() >= low_ : share() > high_);
  }

  double weight_ = 1;
  double high_ = 1;
  double low_ = 1;
  double wanted_ = 0;
  double accepted_ = 1;
  bool skips_check_ = false;
  bool needs_check_ = false;
};

}  // namespace ringfeed::peer

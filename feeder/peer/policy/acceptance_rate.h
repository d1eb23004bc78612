// Decides whether CHECK is worth its round trip.
#pragma once

#include "feeder/config/settings.h"

namespace ringfeed::peer {

// Refusals come back a round trip before acceptances do, so in a wide window they arrive in long
// runs. Each article is therefore scored at its first answer, and what becomes of the wanted
// ones is averaged apart.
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
    kept_ += weight_ * ((accepted ? 1 : kNearZero) - kept_);
    decide();
  }

  // In a race, only a CHECK tells the other feeder what we are about to send. An operator who has
  // chosen to go without it for a peer that takes far fewer articles is still obeyed.
  void set_racing(bool is_racing) { needs_check_ = is_racing && low_ > 0.75; }

  double share() const { return wanted_ * kept_; }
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
  double kept_ = 1;
  bool skips_check_ = false;
  bool needs_check_ = false;
};

}  // namespace ringfeed::peer

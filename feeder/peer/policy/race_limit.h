// Narrows the window while another feeder is sending the peer the same articles.
//
// A server keeps two feeders from both sending an article by reserving it for the one that asked
// first. innd remembers only the last 128 reservations of a connection, and makes none for an
// article that comes without a CHECK. So with more than that in progress both feeders send it, and
// the slower one has it rejected. When many of the articles that we send are rejected, few are
// therefore kept in progress for a while.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "common/clock.h"

namespace ringfeed::peer {

class RaceLimit {
 public:
  // The first answer to an offer.
  void score_offer(bool wanted) {
    wanted_ += ((wanted ? 1 : kNearZero) - wanted_) / kOffersAveraged;
  }

  // The answer to an article's text.
  void score_transfer(bool accepted, Instant now) {
    rejected_ += ((accepted ? kNearZero : 1) - rejected_) / kTransfersAveraged;
    if (!accepted && rejected_ > kRejectedInARace) narrow_until_ = now + kNarrowFor;
  }

  // The most articles that a connection may have in progress. A refusal takes no reservation, so
  // a peer that wants few articles may be offered more at once.
  std::size_t limit(Instant now) const {
    if (now >= narrow_until_) return SIZE_MAX;
    return static_cast<std::size_t>(kReservations / std::max(wanted_, 0.001));
  }

 private:
  static constexpr double kReservations = 48;
  static constexpr double kOffersAveraged = 2048;
  static constexpr double kTransfersAveraged = 64;
  static constexpr double kRejectedInARace = 0.25;
  static constexpr Duration kNarrowFor = 30s;
  static constexpr double kNearZero = 1e-9;  // keeps the averages clear of slow denormals

  double wanted_ = 1;
  double rejected_ = 0;
  Instant narrow_until_{};
};

}  // namespace ringfeed::peer

// Keeps the window narrow while another feeder may be sending the peer the same articles.
//
// A server keeps two feeders from both sending an article by reserving it for the one that asked
// first. innd remembers only the last 128 reservations of a connection, and can make none for an
// article that comes without a CHECK. So with more than that in progress both feeders send it, and
// the slower one has it rejected.
//
// When many articles are rejected, or deferred by an innd, a race is assumed for ten seconds.
// Few wanted articles are then kept in progress, and each gets its CHECK. With an innd the limit
// also starts that low, as the first wide window would be wasted before its rejections came back.
// It doubles each time that as many articles have been sent with no sign of a race.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::peer {

class RaceLimit {
 public:
  void record_server(std::string_view capabilities) {
    const bool was_innd = is_innd_;
    is_innd_ = capabilities.find("IMPLEMENTATION INN ") != std::string_view::npos;
    if (is_innd_ && !was_innd) max_reservations_ = kNarrow;
  }

  // The answer to a CHECK, or to an article sent without one.
  struct FirstAnswer {
    bool takes_reservation = false;  // the article is wanted, or has been sent
    bool is_deferred = false;
  };
  void score_offer(FirstAnswer answer, Instant now) {
    reserving_ += (share_of(answer.takes_reservation) - reserving_) / kOffersAveraged;
    deferred_ += (share_of(answer.is_deferred) - deferred_) / kAnswersAveraged;
    if (answer.is_deferred && is_innd_ && deferred_ > kShareInARace) begin_race(now);
  }

  // The answer to an article's text.
  void score_transfer(bool accepted, Instant now) {
    rejected_ += (share_of(!accepted) - rejected_) / kAnswersAveraged;
    if (!accepted && rejected_ > kShareInARace) begin_race(now);
    if (is_racing(now)) return;
    ++transfers_;
    if (transfers_ < max_reservations_) return;
    max_reservations_ = std::min(2 * max_reservations_, kUnlimited);
    transfers_ = 0;
  }

  bool is_racing(Instant now) const { return now < race_ends_; }

  // The most articles that a connection may have in progress. A refusal takes no reservation, so
  // a peer that wants few articles may be offered more at once.
  std::size_t limit() const {
    return static_cast<std::size_t>(max_reservations_ / std::max(reserving_, 0.001));
  }

 private:
  static constexpr unsigned kNarrow = 80;
  static constexpr unsigned kUnlimited = 1U << 20;
  static constexpr Duration kRaceTime = 10s;
  static constexpr double kShareInARace = 0.25;
  // In a race refusals come in long runs, which must not open the window.
  static constexpr double kOffersAveraged = 4096;
  static constexpr double kAnswersAveraged = 64;

  // A value above zero keeps the averages clear of slow denormals.
  static double share_of(bool counts) { return counts ? 1 : 1e-9; }

  void begin_race(Instant now) {
    max_reservations_ = kNarrow;
    transfers_ = 0;
    race_ends_ = now + kRaceTime;
  }

  bool is_innd_ = false;
  unsigned max_reservations_ = kUnlimited;
  unsigned transfers_ = 0;  // since the limit last changed
  double reserving_ = 1;
  double deferred_ = 0;
  double rejected_ = 0;
  Instant race_ends_{};
};

}  // namespace ringfeed::peer

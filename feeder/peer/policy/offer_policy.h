// Learns from a peer's answers how to offer it articles: with CHECK or without (AcceptanceRate),
// how many at once (RaceLimit), and when by IHAVE (ReasonInquiry). All the connections of the peer
// share one.
#pragma once

#include <string_view>

#include "feeder/nntp/reply_table.h"
#include "feeder/peer/policy/acceptance_rate.h"
#include "feeder/peer/policy/race_limit.h"
#include "feeder/peer/policy/reason_inquiry.h"

namespace ringfeed::peer {

class OfferPolicy {
 public:
  struct Exchange {
    bool is_streaming = false;
    bool is_first_answer = false;  // to a CHECK, or to an article that was sent without one
    bool answers_article = false;  // and not a CHECK
  };

  void configure(const config::PeerSettings& settings) { acceptance_.configure(settings); }
  void record_server(std::string_view capabilities) {
    race_limit_.record_server(capabilities);
    inquiry_.record_server(capabilities);
  }
  ReasonInquiry& inquiry() { return inquiry_; }

  void score(nntp::Meaning meaning, const Exchange& exchange, Instant now) {
    const bool is_accepted = meaning == nntp::Outcome::accepted;
    const bool is_yes = is_accepted || meaning == nntp::Action::wanted;
    if (exchange.is_streaming) {
      if (exchange.is_first_answer) {
        race_limit_.score_offer(
            {.takes_reservation = is_yes || exchange.answers_article,
             .is_deferred = !exchange.answers_article && meaning == nntp::Action::deferred},
            now);
      }
      if (exchange.answers_article) race_limit_.score_transfer(is_yes, now);
      acceptance_.set_racing(race_limit_.is_racing(now));
    }
    if (exchange.is_first_answer) acceptance_.score_offer(is_yes);
    if (!exchange.is_first_answer || is_accepted) acceptance_.score_transfer(is_yes);
  }

  bool skips_check() const { return acceptance_.skips_check(); }
  double accepted_share() const { return acceptance_.share(); }
  // For each connection.
  std::size_t max_in_progress() const { return race_limit_.limit(); }

 private:
  AcceptanceRate acceptance_;
  RaceLimit race_limit_;
  ReasonInquiry inquiry_;
};

}  // namespace ringfeed::peer

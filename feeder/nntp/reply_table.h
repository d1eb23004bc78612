// What each reply code means after each command.
// The table in reply_table.cpp is the only place where a code decides an article's fate. The
// Meaning that it gives goes to peer::OutcomePolicy, which acts on it, and to peer::OfferPolicy,
// which learns from it. A phase overrides it only for a reply that it cannot match to a command.
// Other files read codes only to word advice, to find where a reply ends, and for the login of
// nntp-v2.
//
// So to change how a code such as 431 is classed, edit its row in the table. To change what happens
// to every deferred article, edit feeder/peer/outcome_policy.cpp. To treat one code apart from the
// others of its class, give it an Action of its own.
//
// These are pure functions, which any thread may call.
#pragma once

#include <cstdint>

#include "common/result.h"
#include "feeder/nntp/command.h"
#include "feeder/nntp/outcome.h"

namespace ringfeed::nntp {

// What we must do about a reply.
enum class Action : std::uint8_t {
  // The session deals with these by itself.
  ignore,        // the line is only a remark, and the real reply is still to come
  proceed,       // go on to the next step of the exchange
  logged_in,     // the login is complete
  declined,      // go on without a feature that the peer lacks
  peer_failure,  // end the session; no article is the cause

  // These answer an offer, and are passed to the session's caller.
  wanted,       // send the article that CHECK named
  conclude,     // give the article its outcome
  deferred,     // offer the article again later
  error,        // the same, but the article may be the cause
  fatal_error,  // as error, and end the session, since the two sides may be out of step
  unexpected,   // as fatal_error, for a code that makes no sense after this command
};

// An action, with the outcome if the action is to conclude.
class Meaning {
 public:
  constexpr Meaning(Action action) : action_(action) {}
  constexpr Meaning(Outcome outcome) : action_(Action::conclude), outcome_(outcome) {}

  constexpr Action action() const { return action_; }
  Outcome outcome() const {
    RINGFEED_ASSERT(action_ == Action::conclude);
    return outcome_;
  }

  constexpr bool is_error() const {
    return action_ == Action::error || action_ == Action::fatal_error ||
           action_ == Action::unexpected;
  }
  constexpr bool answers_offer() const {
    return action_ == Action::conclude || action_ == Action::wanted ||
           action_ == Action::deferred || is_error();
  }
  constexpr bool ends_session() const {
    return action_ == Action::fatal_error || action_ == Action::unexpected ||
           action_ == Action::peer_failure;
  }

  bool operator==(const Meaning&) const = default;

 private:
  Action action_;
  Outcome outcome_{};
};

// A peer can send any code after any command, so every pair has a meaning.
Meaning meaning_of(Command command, int code);

}  // namespace ringfeed::nntp

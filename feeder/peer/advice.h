// What an operator should do about a peer's trouble. The status and `ringfeedctl probe` give the
// same advice. These are pure functions.
#pragma once

#include <optional>
#include <string_view>

#include "feeder/net/link.h"
#include "feeder/nntp/session.h"
#include "feeder/peer/status.h"

namespace ringfeed::peer {

// How far a connection got before it failed.
struct ConnectionFailure {
  net::LinkFailure link = net::LinkFailure::other;
  bool had_connected = false;
  std::optional<nntp::FatalReply> reply;

  // The peer is up, but wants a login that we did not give.
  bool is_about_login() const;
  // Trying again will not help until somebody changes a setting.
  bool needs_operator() const;
};

// These are empty if there is no advice to give.
std::string_view advice_for(const ConnectionFailure& failure);
std::string_view cure_for_rejection(std::string_view reply);
std::string advice_for(Trouble trouble, std::string_view peer, std::string_view reason);

// For old news that is held. It is never empty.
std::string advice_for_hold(std::string_view reason);

inline constexpr std::string_view kRememberedAdvice =
    "innd refuses the few that it has rejected until it forgets them, which "
    "'echo /remember/:0 | expire -' there makes it do";

inline constexpr std::string_view kSpoolAdvice =
    "mend the spool; its articles are tried for a day, and 'queue requeue' returns those set aside";

}  // namespace ringfeed::peer

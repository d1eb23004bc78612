// How an article's delivery to one peer can end.
#pragma once

#include <cstdint>
#include <string_view>

namespace ringfeed::nntp {

// Each article that is queued for a peer stays queued until it has exactly one of these. The first
// three come from a reply, and the feeder decides on the others.
enum class Outcome : std::uint8_t {
  accepted,
  refused,   // the peer did not want it, usually because it has it
  rejected,  // the peer was sent it and threw it away
  missing,   // it is no longer in the spool
  dropped,   // a setting or the operator said not to send it
  set_aside  // it cannot be sent, and is kept for the operator to look at
};

constexpr std::string_view name_of(Outcome outcome) {
  switch (outcome) {
    case Outcome::accepted:
      return "accepted";
    case Outcome::refused:
      return "refused";
    case Outcome::rejected:
      return "rejected";
    case Outcome::missing:
      return "missing";
    case Outcome::dropped:
      return "dropped";
    case Outcome::set_aside:
      return "set_aside";
  }
  return {};
}

}  // namespace ringfeed::nntp

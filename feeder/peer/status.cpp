#include "feeder/peer/status.h"

namespace ringfeed::peer {

std::string_view name_of(PeerState state) {
  switch (state) {
    case PeerState::idle:
      return "idle";
    case PeerState::connecting:
      return "connecting";
    case PeerState::feeding:
      return "feeding";
    case PeerState::down:
      return "down";
    case PeerState::paused:
      return "paused";
    case PeerState::unconfigured:
      return "unconfigured";
  }
  return {};
}

std::string_view name_of(OfferMode mode) {
  switch (mode) {
    case OfferMode::unknown:
      return "unknown";
    case OfferMode::check:
      return "check";
    case OfferMode::no_check:
      return "no-check";
    case OfferMode::ihave:
      return "ihave";
    case OfferMode::batch:
      return "batch";
  }
  return {};
}

std::string_view reason_of(const PeerStatus& peer) {
  if (peer.trouble == Trouble::down) return peer.last_error;
  if (peer.reasons.empty() || kind_of(peer.trouble).evidence == Evidence::settings) return {};
  return peer.reasons.front().text;
}

std::string explain_trouble(Trouble trouble, std::string_view reason) {
  return std::string(kind_of(trouble).phrase).append(reason.empty() ? "" : ": ").append(reason);
}

std::string_view condition_of(const PeerStatus& peer) {
  if (peer.trouble != Trouble::none) return name_of(peer.trouble);
  return peer.is_falling_behind ? "behind" : name_of(peer.state);
}

}  // namespace ringfeed::peer

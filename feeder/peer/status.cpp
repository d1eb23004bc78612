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

std::string_view name_of(Trouble trouble) {
  switch (trouble) {
    case Trouble::none:
      return "none";
    case Trouble::down:
      return "down";
    case Trouble::paused:
      return "paused";
    case Trouble::unconfigured:
      return "unconfigured";
    case Trouble::deferring:
      return "deferring";
    case Trouble::rejecting:
      return "rejecting";
    case Trouble::dropping:
      return "dropping";
    case Trouble::missing:
      return "missing";
    case Trouble::failing:
      return "failing";
  }
  return {};
}

std::optional<Reason> lasting_trouble(const PeerStatus& peer) {
  if (peer.reasons.empty()) return std::nullopt;
  const Reason& first = peer.reasons.front();
  if (first.kind == Trouble::deferring || first.kind == Trouble::failing) return std::nullopt;
  return first;
}

std::string_view condition_of(const PeerStatus& peer) {
  return peer.trouble != Trouble::none ? name_of(peer.trouble) : name_of(peer.state);
}

}  // namespace ringfeed::peer

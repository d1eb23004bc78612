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

}  // namespace ringfeed::peer

#include "feeder/peer/status.h"

#include <array>

namespace ringfeed::peer {

std::string_view name_of(Outcome outcome) {
  constexpr std::array kNames{"accepted", "refused", "rejected", "missing", "dropped", "set_aside"};
  return kNames.at(static_cast<std::size_t>(outcome));
}

std::string_view name_of(PeerState state) {
  constexpr std::array kNames{"idle", "connecting", "feeding", "down", "paused", "unconfigured"};
  return kNames.at(static_cast<std::size_t>(state));
}

std::string_view name_of(OfferMode mode) {
  constexpr std::array kNames{"unknown", "check", "no-check", "ihave", "batch"};
  return kNames.at(static_cast<std::size_t>(mode));
}

}  // namespace ringfeed::peer

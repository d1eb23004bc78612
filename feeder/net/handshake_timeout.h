#pragma once

#include <algorithm>

#include "feeder/config/settings.h"

namespace ringfeed::net {

// How long an address that has taken the connection may spend on the TLS handshake, or on the one
// of NNTP. While we wait, a peer that has come back is not tried, so the wait is short unless
// max-reconnect-time says that long ones are wanted.
inline Seconds handshake_timeout(const config::PeerSettings& peer, bool has_other_address) {
  constexpr Seconds kWithOtherAddress = 15s;
  constexpr Seconds kWithLastAddress = 45s;
  constexpr Seconds kLongPause = 60s;
  if (has_other_address) return kWithOtherAddress;
  return peer.max_reconnect_time > kLongPause ? peer.max_reconnect_time : kWithLastAddress;
}

}  // namespace ringfeed::net

// The time limit that a link and its connection both put on a handshake. Any thread may ask.
#pragma once

#include <algorithm>

#include "feeder/config/settings.h"

namespace ringfeed::net {

// How long an address that has taken the connection may spend on the TLS handshake, or on that of
// NNTP. While we wait, no new connection is tried, though the peer may have recovered. So the wait
// is short, unless a max-reconnect-time above a minute shows that the operator wants long ones.
inline Seconds handshake_timeout(const config::PeerSettings& peer, bool has_other_address) {
  constexpr Seconds kWithOtherAddress = 15s;
  constexpr Seconds kWithLastAddress = 45s;
  constexpr Seconds kLongPause = 60s;
  if (has_other_address) return kWithOtherAddress;
  return peer.max_reconnect_time > kLongPause ? peer.max_reconnect_time : kWithLastAddress;
}

}  // namespace ringfeed::net

// When a connection gives up its socket, while other peers are waiting for their first.
#pragma once

#include "common/clock.h"

namespace ringfeed::peer {

struct SocketUse {
  bool is_first = false;      // of its peer's connections
  bool has_articles = false;  // its peer has some queued
  Instant ready_since = kNever;
};

// A busy peer keeps its first connection for a while, so that handshakes do not take all the time.
inline Instant time_to_yield_socket(const SocketUse& use) {
  constexpr Duration kTimeSlice = 5s;
  if (!use.is_first || !use.has_articles) return {};
  return use.ready_since == kNever ? kNever : use.ready_since + kTimeSlice;
}

}  // namespace ringfeed::peer

// What a peer starts from.
#pragma once

#include <optional>

#include "feeder/peer/policy/reservations.h"
#include "feeder/peer/status.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::peer {

struct StartState {
  queue::PeerRecord record;
  queue::Sequence end{};  // its stored articles lie below, and all arrivals will lie above
  Counters counters;
  std::optional<ByteSize> backlog_size;  // without it, backlog-limit is not applied
  Reservations::Inherited reservations;
};

}  // namespace ringfeed::peer

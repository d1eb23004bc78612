// What a peer starts from, both when the feeder starts and after its queue has been edited. The
// main thread puts it together, and passes it to the sender thread.
#pragma once

#include <optional>

#include "feeder/peer/policy/reservations.h"
#include "feeder/peer/status.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::peer {

struct StartState {
  queue::PeerRecord record;
  queue::Sequence end{};  // its stored articles lie below this, and later arrivals do not
  Counters counters;
  LatencyHistogram latency;
  bool measures_backlog = false;  // without that, backlog-limit is not applied
  Reservations::Inherited reservations;
  std::optional<Reason> trouble;
};

}  // namespace ringfeed::peer

// What a peer starts from, both when the feeder starts and after its queue has been edited. The
// main thread puts these together, and passes them to the sender thread.
#pragma once

#include <memory>

#include "feeder/config/settings.h"
#include "feeder/peer/policy/reservations.h"
#include "feeder/peer/status.h"
#include "feeder/queue/resent_ranges.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::peer {

// What the configuration and the operator ask of a peer.
struct PeerConfig {
  std::shared_ptr<const config::PeerSettings> settings;
  bool is_configured = true;  // if not, its articles are kept but not sent
  bool is_paused = false;
  bool keeps_going = false;  // old news is sent however much of it is rejected
  Instant not_before{};      // for its first connection
};

struct StartState {
  queue::PeerRecord record;
  queue::Sequence end{};  // its stored articles lie below this, and later arrivals do not
  Counters counters;
  LatencyHistogram latency;
  bool measures_backlog = false;  // without that, backlog-limit is not applied
  Reservations::Inherited reservations;
  History history;
  queue::ResentRanges resent;
};

}  // namespace ringfeed::peer

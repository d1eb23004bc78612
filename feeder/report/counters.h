// Arithmetic over all of a peer's counters at once. Any thread may use this.
#pragma once

#include "feeder/peer/status.h"

namespace ringfeed::report {

using peer::CounterField;
using peer::kCounterFields;

void add(peer::Counters& total, const peer::Counters& more);
peer::Counters difference(peer::Counters later, const peer::Counters& earlier);
// Whether any counter is greater than the same one in `level`.
bool any_above(const peer::Counters& counters, const peer::Counters& level);

// Sums over all of the peer's connections.
std::uint64_t window_of(const peer::PeerStatus& peer);
std::uint64_t in_flight_of(const peer::PeerStatus& peer);

}  // namespace ringfeed::report

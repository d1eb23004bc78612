// The names of a peer's counters, and arithmetic over all of them at once. Any thread may use this.
#pragma once

#include <array>
#include <string_view>

#include "feeder/peer/status.h"

namespace ringfeed::report {

struct CounterField {
  std::string_view name;
  std::uint64_t peer::Counters::*member;
};

inline constexpr std::array<CounterField, 15> kCounterFields{{
    {"received", &peer::Counters::received},
    {"offered", &peer::Counters::offered},
    {"accepted", &peer::Counters::accepted},
    {"refused", &peer::Counters::refused},
    {"rejected", &peer::Counters::rejected},
    {"missing", &peer::Counters::missing},
    {"dropped", &peer::Counters::dropped},
    {"set_aside", &peer::Counters::set_aside},
    {"accsize", &peer::Counters::accsize},
    {"rejsize", &peer::Counters::rejsize},
    {"deferred", &peer::Counters::deferred},
    {"requeued", &peer::Counters::requeued},
    {"spooled", &peer::Counters::spooled},
    {"unspooled", &peer::Counters::unspooled},
    {"zero_copy", &peer::Counters::zero_copy},
}};
static_assert(sizeof(peer::Counters) == kCounterFields.size() * sizeof(std::uint64_t),
              "a new counter needs its name here");

void add(peer::Counters& total, const peer::Counters& more);
peer::Counters difference(peer::Counters later, const peer::Counters& earlier);
// Whether any counter is greater than the same one in `level`.
bool any_above(const peer::Counters& counters, const peer::Counters& level);

// Sums over all of the peer's connections.
std::uint64_t window_of(const peer::PeerStatus& peer);
std::uint64_t in_flight_of(const peer::PeerStatus& peer);

}  // namespace ringfeed::report

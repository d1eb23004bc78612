#include "feeder/report/counters.h"

#include <algorithm>

namespace ringfeed::report {
namespace {

std::uint64_t sum(const peer::PeerStatus& peer, std::uint32_t peer::ConnectionStatus::*member) {
  std::uint64_t total = 0;
  for (const peer::ConnectionStatus& connection : peer.connections) total += connection.*member;
  return total;
}

}  // namespace

void add(peer::Counters& total, const peer::Counters& more) {
  for (const CounterField& field : kCounterFields) total.*field.member += more.*field.member;
}

peer::Counters difference(peer::Counters later, const peer::Counters& earlier) {
  for (const CounterField& field : kCounterFields) later.*field.member -= earlier.*field.member;
  return later;
}

bool any_above(const peer::Counters& counters, const peer::Counters& level) {
  return std::ranges::any_of(kCounterFields, [&](const CounterField& field) {
    return counters.*field.member > level.*field.member;
  });
}

std::uint64_t window_of(const peer::PeerStatus& peer) {
  return sum(peer, &peer::ConnectionStatus::window);
}

std::uint64_t in_flight_of(const peer::PeerStatus& peer) {
  return sum(peer, &peer::ConnectionStatus::in_flight);
}

}  // namespace ringfeed::report

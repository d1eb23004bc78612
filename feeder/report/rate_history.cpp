#include "feeder/report/rate_history.h"

#include <algorithm>

namespace ringfeed::report {

RateHistory::Sample RateHistory::sample_of(const peer::PeerStatus& peer, Instant time) {
  const peer::Counters& counters = peer.counters;
  return {time, counters.offered, counters.accepted, counters.accsize + counters.rejsize,
          peer.backlog};
}

Rates RateHistory::rates_between(const Sample& earlier, const Sample& later) {
  const double seconds = in_seconds(later.time - earlier.time);
  const auto rate = [&](std::uint64_t from, std::uint64_t to) {
    return seconds > 0 && to > from ? static_cast<double>(to - from) / seconds : 0;
  };
  return {rate(earlier.offered, later.offered), rate(earlier.accepted, later.accepted),
          rate(earlier.bytes, later.bytes)};
}

void RateHistory::record(const Snapshot& snapshot) {
  auto earlier = std::exchange(samples_, {});
  for (const peer::PeerStatus& peer : snapshot.peers) {
    RingQueue<Sample>& samples = samples_[peer.name] = std::move(earlier[peer.name]);
    samples.push_back(sample_of(peer, snapshot.time));
    while (samples.front().time < snapshot.time - kHistorySpan) samples.pop_front();
  }
}

void RateHistory::add_rates(Snapshot& snapshot) const {
  for (const peer::PeerStatus& peer : snapshot.peers) {
    // A peer with no sample that is old enough is new. Its counters are taken to have been zero
    // one period ago, or at the start of the process if that is later.
    Sample base{.time = std::max(snapshot.started, snapshot.time - kSamplePeriod)};
    if (const auto found = samples_.find(peer.name); found != samples_.end()) {
      const RingQueue<Sample>& samples = found->second;
      std::size_t count = samples.size();
      while (count > 0 && samples[count - 1].time > snapshot.time - kSamplePeriod) --count;
      if (count > 0) base = samples[count - 1];
    }
    snapshot.rates[peer.name] = rates_between(base, sample_of(peer, snapshot.time));
  }
}

Charts RateHistory::charts(const Snapshot& snapshot) const {
  Charts charts;
  for (const peer::PeerStatus& peer : snapshot.peers) {
    Chart& chart = charts[peer.name];
    const auto plot = [&](Instant time, double rate, std::uint64_t backlog) {
      chart.age_seconds.push_back(static_cast<float>(in_seconds(snapshot.time - time)));
      chart.offer_rate.push_back(static_cast<float>(rate));
      chart.backlog.push_back(static_cast<float>(backlog));
    };
    if (const auto found = samples_.find(peer.name); found != samples_.end()) {
      const RingQueue<Sample>& samples = found->second;
      for (std::size_t i = 0; i < samples.size(); ++i) {
        const Rates rates = rates_between(samples[i > 0 ? i - 1 : 0], samples[i]);
        // The first sample's rate is unknown, unless nothing had been offered by then.
        if (i > 0 || samples[i].offered == 0) {
          plot(samples[i].time, rates.offered, samples[i].backlog);
        }
      }
    }
    plot(snapshot.time, snapshot.rates_of(peer).offered, peer.backlog);
  }
  return charts;
}

}  // namespace ringfeed::report

#include "feeder/report/statistics.h"

#include <fmt/format.h>

#include <utility>

#include "feeder/report/counters.h"

namespace ringfeed::report {
namespace {

// Rounding each end rather than the span makes consecutive spans add up.
auto seconds_between(Instant from, Instant to) {
  return (std::chrono::floor<Seconds>(to) - std::chrono::floor<Seconds>(from)).count();
}

std::string connection_line(const std::string& peer, std::uint32_t index, std::string_view kind,
                            std::int64_t seconds, const peer::Counters& counted) {
  return fmt::format(
      "{}:{} {} seconds {} offered {} accepted {} refused {} rejected {} accsize {} rejsize {}",
      peer, index, kind, seconds, counted.offered, counted.accepted, counted.refused,
      counted.rejected, counted.accsize, counted.rejsize);
}

}  // namespace

void Statistics::observe(const Snapshot& snapshot) {
  std::map<std::string, PeerTotals> present;
  for (const peer::PeerStatus& status : snapshot.peers) {
    const auto known = peers_.find(status.name);
    if (known != peers_.end() && !any_above(known->second.status.counters, status.counters)) {
      known->second.status = status;
      present.insert(peers_.extract(known));
    } else {
      present.emplace(status.name,
                      PeerTotals{status, observed_at_, {observed_at_, {}}, {observed_at_, {}}, {}});
    }
  }
  for (auto& [name, gone] : peers_) close(gone);
  peers_ = std::move(present);
  observed_at_ = snapshot.time;
}

void Statistics::checkpoint() {
  for (auto& [name, totals] : peers_) checkpoint(totals);
}

void Statistics::reset() {
  for (auto& [name, totals] : peers_) reset(totals);
}

void Statistics::finish() {
  for (auto& [name, totals] : peers_) close(totals);
  peers_.clear();
  write_totals("ME", "global", {start_, {}}, closed_totals_);
}

void Statistics::checkpoint(PeerTotals& totals) {
  const peer::PeerStatus& status = totals.status;
  if (any_above(status.counters, totals.checkpoint.counters) || !status.connections.empty()) {
    write_totals(status.name, "checkpoint", totals.checkpoint, status.counters);
  }
  totals.checkpoint = {observed_at_, status.counters};
  checkpoint_connections(totals);
}

void Statistics::checkpoint_connections(PeerTotals& totals) {
  auto earlier = std::exchange(totals.connections, {});
  for (const peer::ConnectionStatus& connection : totals.status.connections) {
    const std::pair key(connection.index, connection.opened);
    const Baseline& since = earlier.try_emplace(key, Baseline{connection.opened, {}}).first->second;
    if (log_connections_) {
      write_(connection_line(totals.status.name, connection.index, "checkpoint",
                             seconds_between(since.time, observed_at_),
                             difference(connection.counters, since.counters)));
    }
    totals.connections[key] = {observed_at_, connection.counters};
  }
}

void Statistics::reset(PeerTotals& totals) {
  checkpoint(totals);
  const peer::PeerStatus& status = totals.status;
  if (any_above(status.counters, totals.reset.counters)) {
    write_totals(status.name, "final", totals.reset, status.counters);
  }
  totals.reset = {observed_at_, status.counters};
}

void Statistics::close(PeerTotals& totals) {
  reset(totals);
  const peer::PeerStatus& status = totals.status;
  if (!any_above(status.counters, {})) return;
  write_totals(status.name, "global", {totals.opened, {}}, status.counters);
  add(closed_totals_, status.counters);
}

void Statistics::write_totals(const std::string& name, std::string_view kind, const Baseline& since,
                              const peer::Counters& counters) const {
  const peer::Counters counted = difference(counters, since.counters);
  // innreport needs the fields up to `spooled` in just this order.
  write_(fmt::format(
      "{} {} seconds {} offered {} accepted {} refused {} rejected {} missing {} accsize {} "
      "rejsize {} spooled {} unspooled {} deferred {} requeued {} dropped {} set_aside {}",
      name, kind, seconds_between(since.time, observed_at_), counted.offered, counted.accepted,
      counted.refused, counted.rejected, counted.missing, counted.accsize, counted.rejsize,
      counted.spooled, counted.unspooled, counted.deferred, counted.requeued, counted.dropped,
      counted.set_aside));
}

}  // namespace ringfeed::report

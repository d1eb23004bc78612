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
  std::map<std::string, Account> present;
  for (const peer::PeerStatus& status : snapshot.peers) {
    const auto known = accounts_.find(status.name);
    if (known != accounts_.end() && !any_above(known->second.status.counters, status.counters)) {
      known->second.status = status;
      present.insert(accounts_.extract(known));
    } else {
      present.emplace(status.name, Account{status, seen_, {seen_, {}}, {seen_, {}}, {}});
    }
  }
  for (auto& [name, gone] : accounts_) close(gone);
  accounts_ = std::move(present);
  seen_ = snapshot.time;
}

void Statistics::checkpoint() {
  for (auto& [name, account] : accounts_) checkpoint(account);
}

void Statistics::reset() {
  for (auto& [name, account] : accounts_) reset(account);
}

void Statistics::finish() {
  for (auto& [name, account] : accounts_) close(account);
  accounts_.clear();
  write_totals("ME", "global", {start_, {}}, closed_);
}

void Statistics::checkpoint(Account& account) {
  const peer::PeerStatus& status = account.status;
  if (any_above(status.counters, account.checkpoint.counters) || !status.connections.empty()) {
    write_totals(status.name, "checkpoint", account.checkpoint, status.counters);
  }
  account.checkpoint = {seen_, status.counters};
  checkpoint_connections(account);
}

void Statistics::checkpoint_connections(Account& account) {
  auto earlier = std::exchange(account.connections, {});
  for (const peer::ConnectionStatus& connection : account.status.connections) {
    const std::pair key(connection.index, connection.opened);
    const Mark& since = earlier.try_emplace(key, Mark{connection.opened, {}}).first->second;
    if (log_connections_) {
      write_(connection_line(account.status.name, connection.index, "checkpoint",
                             seconds_between(since.time, seen_),
                             difference(connection.counters, since.counters)));
    }
    account.connections[key] = {seen_, connection.counters};
  }
}

void Statistics::reset(Account& account) {
  checkpoint(account);
  const peer::PeerStatus& status = account.status;
  if (any_above(status.counters, account.reset.counters)) {
    write_totals(status.name, "final", account.reset, status.counters);
  }
  account.reset = {seen_, status.counters};
}

void Statistics::close(Account& account) {
  reset(account);
  const peer::PeerStatus& status = account.status;
  if (!any_above(status.counters, {})) return;
  write_totals(status.name, "global", {account.opened, {}}, status.counters);
  add(closed_, status.counters);
}

void Statistics::write_totals(const std::string& name, std::string_view kind, const Mark& since,
                              const peer::Counters& counters) const {
  const peer::Counters counted = difference(counters, since.counters);
  // innreport needs the fields up to `spooled` in just this order.
  write_(fmt::format(
      "{} {} seconds {} offered {} accepted {} refused {} rejected {} missing {} accsize {} "
      "rejsize {} spooled {} unspooled {} deferred {} requeued {} dropped {} set_aside {}",
      name, kind, seconds_between(since.time, seen_), counted.offered, counted.accepted,
      counted.refused, counted.rejected, counted.missing, counted.accsize, counted.rejsize,
      counted.spooled, counted.unspooled, counted.deferred, counted.requeued, counted.dropped,
      counted.set_aside));
}

}  // namespace ringfeed::report

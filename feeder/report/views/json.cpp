#include "feeder/report/views/json.h"

#include <unistd.h>

#include <cmath>

#include "common/text.h"
#include "common/version.h"
#include "feeder/report/counters.h"
#include "feeder/report/json_value.h"

namespace ringfeed::report {
namespace {

std::int64_t unix_time(Instant time) { return to_wall(time).time_since_epoch() / 1s; }
double tenths(double value) { return std::round(value * 10) / 10; }

Json connection_json(const peer::ConnectionStatus& connection) {
  Json json;
  json["index"] = connection.index;
  json["address"] = printable(connection.address);
  json["opened"] = unix_time(connection.opened);
  json["tls"] = connection.tls;
  json["compressed"] = connection.is_compressed;
  json["window"] = connection.window;
  json["in_flight"] = connection.in_flight;
  json["zero_copy"] = connection.is_zero_copy;
  json["offered"] = connection.counters.offered;
  json["accepted"] = connection.counters.accepted;
  json["refused"] = connection.counters.refused;
  json["rejected"] = connection.counters.rejected;
  return json;
}

Json reasons_json(const std::vector<peer::Reason>& reasons) {
  Json list = Json::array();
  for (const peer::Reason& reason : reasons) {
    list.push_back({{"text", printable(reason.text)}, {"percent", reason.percent}});
  }
  return list;
}

Json problem_json(const Problem& problem) {
  return {{"kind", problem.kind},
          {"peer", printable(problem.peer)},
          {"critical", problem.is_critical},
          {"since", unix_time(problem.since)},
          {"text", printable(problem.text)},
          {"advice", printable(problem.advice)}};
}

Json peer_json(const peer::PeerStatus& peer, const Rates& rates) {
  Json json;
  json["name"] = printable(peer.name);
  json["state"] = name_of(peer.state);
  json["trouble"] = name_of(peer.trouble);
  json["since"] = unix_time(peer.since);
  json["reasons"] = reasons_json(peer.reasons);
  json["rejections"] = reasons_json(peer.rejections);
  json["advice"] = printable(peer.advice);
  json["mode"] = name_of(peer.mode);
  json["limit"] = printable(peer.bottleneck);
  for (const CounterField& field : kCounterFields) {
    json[std::string(field.name)] = peer.counters.*field.member;
  }
  json["backlog"] = peer.backlog;
  json["backlog_age_seconds"] = peer.backlog_age / 1s;
  json["falling_behind"] = peer.is_falling_behind;
  json["clear_in_seconds"] =
      std::chrono::ceil<Seconds>(peer.time_to_clear.value_or(Duration())).count();
  json["retrying"] = peer.retrying;
  json["retry_advance_seconds"] = tenths(in_seconds(peer.retry_skew));
  json["aside"] = peer.aside;
  json["old_news"] = {{"accepted", peer.old_news.accepted},
                      {"held", peer.old_news.held},
                      {"hold_reason", printable(peer.history.hold)}};
  json["offered_per_second"] = tenths(rates.offered);
  json["accepted_per_second"] = tenths(rates.accepted);
  json["bytes_per_second"] = tenths(rates.bytes);
  json["round_trip_ms"] = static_cast<double>(peer.round_trip / 1us) / 1000;
  json["window"] = window_of(peer);
  json["in_flight"] = in_flight_of(peer);
  json["last_progress"] = unix_time(peer.history.last_progress);
  json["last_accepted"] = unix_time(peer.history.last_accepted);
  json["last_error"] = printable(peer.last_error);
  json["last_error_time"] = unix_time(peer.last_error_time);
  json["last_deferral"] = printable(peer.last_deferral);
  json["spool_error"] = printable(peer.spool_error);
  json["max_connections"] = peer.max_connections;
  Json& connections = json["connections"] = Json::array();
  for (const auto& connection : peer.connections) {
    connections.push_back(connection_json(connection));
  }
  return json;
}

}  // namespace

std::string status_json(const Snapshot& snapshot) {
  Json json;
  json["version"] = version();
  json["pid"] = ::getpid();
  json["time"] = unix_time(snapshot.time);
  json["started"] = unix_time(snapshot.started);
  json["io_backend"] = snapshot.io_backend;
  json["threads"] = snapshot.threads;
  json["queue_bytes"] = snapshot.queue_bytes;
  json["queue_error"] = printable(snapshot.queue_error);
  json["cut_lines_lost"] = snapshot.cut_lines_lost;
  json["input"] = {{"source", printable(snapshot.input.source)},
                   {"last_line", unix_time(snapshot.input.last_line)},
                   {"error", printable(snapshot.input.error)}};
  Json& problems = json["problems"] = Json::array();
  for (const Problem& problem : snapshot.problems) problems.push_back(problem_json(problem));
  Json& peers = json["peers"] = Json::array();
  for (const auto& peer : snapshot.peers) peers.push_back(peer_json(peer, snapshot.rates_of(peer)));
  return json.dump(2) + "\n";
}

}  // namespace ringfeed::report

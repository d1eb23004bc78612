#include "bench/sink/report.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "bench/sink/process.h"

namespace ringfeed::sink {
namespace {

nlohmann::json epoch_seconds(Instant time) {
  if (time == kNever || time == Instant{}) return nullptr;
  return in_seconds(time.time_since_epoch());
}

}  // namespace

double active_seconds(const SinkCounts& counts) {
  return counts.outcomes() == 0 ? 0 : in_seconds(counts.last_outcome - counts.first_offer);
}

nlohmann::json to_json(const SinkCounts& counts) {
  return {{"distinct", counts.distinct},
          {"outcomes", counts.outcomes()},
          {"accepted", counts.accepted},
          {"refused", counts.refused},
          {"rejected", counts.rejected},
          {"checks", counts.checks},
          {"bodies", counts.bodies},
          {"deferred", counts.deferred},
          {"repeated", counts.repeated},
          {"accepted_bytes", counts.accepted_bytes},
          {"socket_bytes", counts.socket_bytes},
          {"connections", counts.connections},
          {"first_offer", epoch_seconds(counts.first_offer)},
          {"last_outcome", epoch_seconds(counts.last_outcome)},
          {"seconds", active_seconds(counts)}};
}

std::string counts_table(const std::vector<NamedCounts>& rows) {
  std::size_t width = 5;
  for (const NamedCounts& row : rows) width = std::max(width, row.name.size());
  constexpr const char* kRow = "{:<{}} {:>9} {:>9} {:>9} {:>9} {:>9} {:>9} {:>9}\n";
  std::string table = fmt::format(kRow, "peer", width, "offered", "accepted", "refused", "rejected",
                                  "deferred", "repeated", "MB taken");
  const auto add = [&](const std::string& name, const SinkCounts& counts) {
    table += fmt::format(kRow, name, width, counts.distinct, counts.accepted, counts.refused,
                         counts.rejected, counts.deferred, counts.repeated,
                         fmt::format("{:.1f}", static_cast<double>(counts.accepted_bytes) / 1e6));
  };
  SinkCounts total;
  for (const NamedCounts& row : rows) {
    add(row.name, row.counts);
    total += row.counts;
  }
  if (rows.size() > 1) add("total", total);
  return table;
}

std::string describe_ports(const SinkServer& server, ReportFormat format) {
  nlohmann::json ports = nlohmann::json::object();
  std::string text;
  for (const SimulatedPeer& peer : server.peers()) {
    ports[peer.history.behaviour().name] = peer.port;
    text += fmt::format("{} is at 127.0.0.1:{}\n", peer.history.behaviour().name, peer.port);
  }
  if (format == ReportFormat::json) {
    return nlohmann::json{{"ports", ports}, {"fingerprint", server.fingerprint()}}.dump() + "\n";
  }
  if (!server.fingerprint().empty()) text += "tls-fingerprint: " + server.fingerprint() + "\n";
  return text;
}

std::string describe_counts(const SinkServer& server, ReportFormat format) {
  nlohmann::json peers = nlohmann::json::object();
  std::vector<NamedCounts> rows;
  for (const SimulatedPeer& peer : server.peers()) {
    rows.push_back({peer.history.behaviour().name, peer.history.counts()});
    peers[rows.back().name] = to_json(rows.back().counts);
  }
  const SinkCounts total = server.total();
  const double cpu = in_seconds(thread_cpu_time());
  if (format == ReportFormat::json) {
    return nlohmann::json{{"peers", peers}, {"total", to_json(total)}, {"cpu_seconds", cpu}}
               .dump() +
           "\n";
  }
  return counts_table(rows) + fmt::format("{} outcomes in {:.3f} s, with {:.3f} s of CPU\n",
                                          total.outcomes(), active_seconds(total), cpu);
}

}  // namespace ringfeed::sink

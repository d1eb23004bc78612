#include "bench/load/report.h"

#include <nlohmann/json.hpp>

#include "bench/sink/report.h"

namespace ringfeed::load {
namespace {

PeerResult total_of(const TrialResult& result) {
  PeerResult total;
  for (const PeerResult& peer : result.peers) {
    total.expected += peer.expected;
    total.left_queued += peer.left_queued;
    total.counts += peer.counts;
    total.to_offer += peer.to_offer;
    total.to_outcome += peer.to_outcome;
  }
  return total;
}

double milliseconds_at(const Histogram& times, double percent) {
  return static_cast<double>(times.percentile(percent).count()) / 1000;
}

nlohmann::json percentiles(const Histogram& times) {
  if (times.count() == 0) return nullptr;
  return {{"p50", milliseconds_at(times, 50)},
          {"p90", milliseconds_at(times, 90)},
          {"p99", milliseconds_at(times, 99)},
          {"max", milliseconds_at(times, 100)}};
}

nlohmann::json peer_json(const PeerResult& peer) {
  nlohmann::json json = sink::to_json(peer.counts);
  json["expected"] = peer.expected;
  json["left_queued"] = peer.left_queued;
  json["to_offer_ms"] = percentiles(peer.to_offer);
  json["to_outcome_ms"] = percentiles(peer.to_outcome);
  return json;
}

std::string latency_line(std::string_view label, const Histogram& times) {
  if (times.count() == 0) return "";
  return fmt::format("{:<16} median {:.2f} ms, 90% {:.2f} ms, 99% {:.2f} ms, longest {:.2f} ms\n",
                     label, milliseconds_at(times, 50), milliseconds_at(times, 90),
                     milliseconds_at(times, 99), milliseconds_at(times, 100));
}

}  // namespace

std::string describe_peers(const TrialResult& result) {
  std::vector<sink::NamedCounts> rows;
  rows.reserve(result.peers.size());
  for (const PeerResult& peer : result.peers) rows.push_back({peer.name, peer.counts});
  return sink::counts_table(rows);
}

std::string describe_costs(const TrialResult& result) {
  const PeerResult total = total_of(result);
  const double wall = in_seconds(result.ended - result.feeding);
  const double active = sink::active_seconds(total.counts);
  const auto megabytes = [](std::uint64_t bytes) { return static_cast<double>(bytes) / 1e6; };
  const auto share = [&](Duration cpu) { return 100 * in_seconds(cpu) / wall; };
  double articles = 1;
  for (const PeerResult& peer : result.peers) articles = std::max<double>(articles, peer.expected);

  std::string text;
  if (active > 0) {
    text += fmt::format("rate             {:.0f} offers/s, {:.1f} MB/s, for {:.2f} s\n",
                        static_cast<double>(total.counts.outcomes()) / active,
                        megabytes(total.counts.socket_bytes) / active, active);
  }
  if (total.left_queued > 0) text += fmt::format("left queued      {}\n", total.left_queued);
  text += fmt::format(
      "feeder's CPU     {:.0f}% of a core, {:.2f} us for each offer\n"
      "feeder's memory  {:.1f} MB of heap at most, {:.1f} MB resident\n"
      "feeder's writes  {:.0f} bytes to disk for each article\n"
      "our own CPU      sink {:.0f}% of a core, generator {:.0f}%\n",
      share(result.usage.cpu),
      1e6 * in_seconds(result.usage.cpu) / std::max<double>(total.expected, 1),
      megabytes(result.usage.peak_heap.bytes), megabytes(result.usage.peak_resident.bytes),
      static_cast<double>(result.usage.disk_writes.bytes) / articles, share(result.sink_cpu),
      share(result.generator_cpu));
  if (result.linger_cpu > 0s) {
    text += fmt::format("while idle       {:.2f} ms of CPU, {} bytes to disk\n",
                        1e3 * in_seconds(result.linger_cpu), result.linger_disk_writes.bytes);
  }
  return text + latency_line("line to offer", total.to_offer) +
         latency_line("line to outcome", total.to_outcome);
}

std::string describe_as_json(const TrialResult& result) {
  nlohmann::json peers = nlohmann::json::object();
  for (const PeerResult& peer : result.peers) peers[peer.name] = peer_json(peer);
  const nlohmann::json json{{"problems", result.problems},
                            {"peers", peers},
                            {"total", peer_json(total_of(result))},
                            {"launched", in_seconds(result.launched.time_since_epoch())},
                            {"feeding", in_seconds(result.feeding.time_since_epoch())},
                            {"ended", in_seconds(result.ended.time_since_epoch())},
                            {"cpu_seconds", in_seconds(result.usage.cpu)},
                            {"start_up_cpu_seconds", in_seconds(result.start_up_cpu)},
                            {"linger_cpu_seconds", in_seconds(result.linger_cpu)},
                            {"sink_cpu_seconds", in_seconds(result.sink_cpu)},
                            {"generator_cpu_seconds", in_seconds(result.generator_cpu)},
                            {"disk_write_bytes", result.usage.disk_writes.bytes},
                            {"linger_disk_write_bytes", result.linger_disk_writes.bytes},
                            {"peak_heap_bytes", result.usage.peak_heap.bytes},
                            {"peak_resident_bytes", result.usage.peak_resident.bytes}};
  return json.dump() + "\n";
}

}  // namespace ringfeed::load

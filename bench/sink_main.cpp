// ringfeed-sink: NNTP peers that count what they are offered and keep none of it.
#include <algorithm>

#include "bench/peer_flags.h"
#include "bench/sink/process.h"
#include "bench/sink/report.h"
#include "common/print.h"
#include "common/version.h"

namespace ringfeed::sink {
namespace {

Result<std::vector<Behaviour>> read_peers(const PeerFlags& flags) {
  std::vector<Behaviour> peers;
  for (const std::string& settings : flags.settings()) {
    Behaviour behaviour;
    if (auto applied = apply_settings(settings, behaviour); !applied) return applied.error();
    auto copies = expand_copies(behaviour);
    if (!copies) return copies.error();
    peers.insert(peers.end(), copies->begin(), copies->end());
  }
  return peers;
}

// Whether --expect was given, every peer has that many outcomes, and the feeder has disconnected.
bool has_seen_all(const SinkServer& server, std::uint64_t expected) {
  return expected > 0 && server.open_connections() == 0 &&
         std::all_of(server.peers().begin(), server.peers().end(), [&](const SimulatedPeer& peer) {
           return peer.history.counts().outcomes() >= expected;
         });
}

Result<> serve(const std::vector<Behaviour>& peers, std::uint64_t expected, ReportFormat format) {
  prepare_process();
  auto created = SinkServer::create(peers);
  if (!created) return created.error();
  SinkServer& server = **created;
  print_now(describe_ports(server, format));
  while (!interrupted() && !has_seen_all(server, expected)) {
    if (auto turned = server.run_once(clock_now() + 1s); !turned) return turned;
  }
  print_now(describe_counts(server, format));
  return {};
}

int fail(const Error& error, int exit_code) {
  print_error(fmt::format("ringfeed-sink: {}\n", error.message));
  return exit_code;
}

int run(int argc, char** argv) {
  CLI::App app(
      "A fast NNTP receiver on 127.0.0.1, for load tests. It stores nothing, and prints its\n"
      "counts when it is interrupted.",
      "ringfeed-sink");
  app.set_version_flag("--version", fmt::format("ringfeed-sink {}", version()));
  std::uint64_t expected = 0;
  bool json = false;
  app.add_option("--expect", expected,
                 "Exit once each peer has this many outcomes and the feeder has left");
  app.add_flag("--json", json, "Print the ports, and later the counts, as one line of JSON each");
  PeerFlags flags;
  flags.add_to(app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  const auto peers = read_peers(flags);
  if (!peers) return fail(peers.error(), 2);
  const auto served = serve(*peers, expected, json ? ReportFormat::json : ReportFormat::text);
  return served ? 0 : fail(served.error(), 1);
}

}  // namespace
}  // namespace ringfeed::sink

int main(int argc, char** argv) { return ringfeed::sink::run(argc, argv); }

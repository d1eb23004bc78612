// "probe". For one peer it shows each step. For all peers, which are probed side by side, it shows
// each one's result.
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <list>

#include "common/log.h"
#include "common/text.h"
#include "feeder/check/feeder_user.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/net/rnews/batch_store.h"
#include "feeder/net/socket_network.h"
#include "feeder/peer/advice.h"
#include "feeder/sender/peer_directory.h"
#include "feeder/sharing/choice.h"
#include "feeder/sharing/queue_folder.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/live_status.h"
#include "tools/ctl/probe/conversation.h"

namespace ringfeed::ctl {
namespace {

constexpr std::size_t kMaxProbesAtOnce = 200;

struct ProbeResult {
  const config::PeerSettings* peer = nullptr;
  std::string problem;  // or empty
  std::string advice;
  std::string mode;
  std::string round_trip;
  bool is_paused = false;
};

void print_row(std::string_view label, std::string_view text) {
  print(fmt::format("{:<14}{}\n", label, printable(text)));
  std::fflush(stdout);
}

Conversation::Report reporter_for(ProbeResult& result, bool shows_steps) {
  return [&result, shows_steps](std::string_view label, std::string_view text) {
    if (shows_steps) print_row(label, text);
    if (label == "mode") result.mode = text;
    if (label == "round trip") result.round_trip = text;
  };
}

// Running the command would hand it a batch, so this only looks.
void probe_rnews(ProbeResult& result, const Conversation::Report& report) {
  const config::LinkSettings& link = result.peer->link;
  const std::string& path =
      link.rnews_command.empty() ? link.rnews_directory : link.rnews_command.front();
  report("peer", fmt::format("{}, by rnews batches to {}", result.peer->name, path));
  result.mode = "rnews batches";
  if (const Result<> usable = net::check_batch_target(link); !usable) {
    result.problem = usable.error().message;
  }
}

Result<> probe_all(std::vector<ProbeResult>& results, const config::Settings& settings,
                   Duration timeout, bool shows_steps) {
  const auto loop = io::EventLoop::create(io::Backend::epoll);
  if (!loop) return loop.error();
  net::SocketNetwork network(**loop);
  network.configure(settings);
  std::list<std::pair<ProbeResult*, std::unique_ptr<Conversation>>> running;
  for (auto next = results.begin(); next != results.end() || !running.empty();) {
    for (; next != results.end() && running.size() < kMaxProbesAtOnce; ++next) {
      const config::PeerSettings& peer = *next->peer;
      const Conversation::Report report = reporter_for(*next, shows_steps);
      if (peer.link.transport == config::Transport::rnews) {
        probe_rnews(*next, report);
        continue;
      }
      report("peer", fmt::format("{} at {} port {}", peer.name, peer.link.ip_name, peer.link.port));
      running.emplace_back(&*next, Conversation::start(network, peer, timeout, report));
    }
    Instant deadline = kNever;
    const std::size_t ended = running.remove_if([&](const auto& each) {
      const auto& [result, conversation] = each;
      const Instant due = conversation->step();
      deadline = std::min(deadline, due);
      if (due != kNever) return false;
      result->problem = conversation->problem();
      result->advice = conversation->advice();
      return true;
    });
    if (ended == 0 && !running.empty()) (*loop)->run_once(deadline);
  }
  return {};
}

// A probe sends no article, so only a running feeder can tell that a peer rejects them. Whether it
// is paused is in the queue.
void add_what_the_feeder_knows(std::vector<ProbeResult>& results, const config::Settings& settings,
                               const config::Options& options) {
  const auto folder = sharing::find_queue_folder(settings, options);
  if (!folder) return;
  LivePeers live = live_peers(config::Layout(*folder));
  const auto stored = sharing::QueueFolder(*folder).read_summary();
  for (ProbeResult& result : results) {
    const std::string& name = result.peer->name;
    const LivePeer& feed = live[name];
    result.is_paused = feed.trouble.empty()
                           ? stored && sender::PeerDirectory::is_paused(*stored, name)
                           : feed.trouble == name_of(peer::Trouble::paused);
    if (!result.problem.empty()) continue;
    if (result.is_paused) result.advice = peer::advice_for(peer::Trouble::paused, name, {});
    if (feed.trouble != name_of(peer::Trouble::rejecting)) continue;
    result.problem = "the connection works, but in the running feeder " + feed.limit;
    result.advice = peer::advice_for(peer::Trouble::rejecting, name, feed.limit);
  }
}

std::string verdict_of(const ProbeResult& result) {
  if (!result.problem.empty()) return "FAILED: " + result.problem;
  return result.is_paused ? "reachable, but paused, so it is sent nothing" : "ok";
}

Result<> print_one(const ProbeResult& result) {
  print_row("result", verdict_of(result));
  if (!result.advice.empty()) print_row("advice", result.advice);
  if (result.problem.empty()) return {};
  return Error{fmt::format("{}: {}", result.peer->name, result.problem)};
}

// Those that have failed come first.
Result<> print_many(std::vector<ProbeResult>& results) {
  const auto has_failed = [](const ProbeResult& result) { return !result.problem.empty(); };
  std::stable_partition(results.begin(), results.end(), has_failed);
  for (const ProbeResult& result : results) {
    std::string line = fmt::format("{}: {}", result.peer->name, verdict_of(result));
    if (!has_failed(result)) {
      line += "; " + result.mode + (result.round_trip.empty() ? "" : ", round trip ") +
              result.round_trip;
    }
    print(printable(line) + "\n");
    if (!result.advice.empty()) print("  " + printable(result.advice) + "\n");
  }
  const auto failed = std::ranges::count_if(results, has_failed);
  if (failed == 0) return {};
  std::fflush(stdout);
  return Error{fmt::format("{} of {} failed", failed, count_of(results.size(), "peer"))};
}

}  // namespace

Result<> probe(const config::Options& options, const std::string& peer, Duration timeout) {
  const auto [reading, is_feeders_view] = check::read_as_feeder(options);
  if (const auto* error = reading.findings.first(config::Severity::error)) {
    return Error{error->text()};
  }
  if (!is_feeders_view) {
    log::warning("warning: the feeder runs as another user, and may fare otherwise");
  }
  std::vector<ProbeResult> results;
  for (const auto& each : reading.settings.peers) {
    if (peer.empty() || each->name == peer) results.push_back({each.get()});
  }
  if (results.empty()) {
    if (peer.empty()) return Error{reading.settings.config_file + " has no peers"};
    return config::unknown_peer(peer, reading.settings.peer_names());
  }
  if (auto probed = probe_all(results, reading.settings, timeout, !peer.empty()); !probed) {
    return probed;
  }
  add_what_the_feeder_knows(results, reading.settings, options);
  return peer.empty() ? print_many(results) : print_one(results.front());
}

}  // namespace ringfeed::ctl

#include "feeder/app/batch_run.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "common/text.h"
#include "feeder/app/exit_code.h"

namespace ringfeed::app {
namespace {

// How long a peer may go without an outcome before its articles are left for the next run.
constexpr Duration kTimeoutWhenDown = 10s;
constexpr Duration kTimeoutWhenDeferring = 30s;

constexpr Duration kProgressPeriod = 200ms;
constexpr std::size_t kBarWidth = 24;
constexpr const char* kClearLine = "\r\033[K";

std::uint64_t outcomes_of(const peer::PeerStatus& peer) {
  const peer::Counters& counters = peer.counters;
  return counters.accepted + counters.refused + counters.rejected + counters.missing +
         counters.dropped + counters.set_aside;
}

std::string summary_of(const importer::StagingProgress& staging) {
  return fmt::format(
      "input: {} queued, {} repeated, {} wanted by no peer, {} rejected, {} errors\n",
      staging.staged, staging.repeated, staging.unwanted, staging.rejected, staging.errors);
}

std::string summary_of(const peer::PeerStatus& peer) {
  const peer::Counters& counters = peer.counters;
  return fmt::format(
      "{}: {} accepted, {} refused, {} rejected, {} missing, {} dropped, {} set aside\n", peer.name,
      counters.accepted, counters.refused, counters.rejected, counters.missing, counters.dropped,
      counters.set_aside);
}

}  // namespace

BatchRun::BatchRun(Instant now)
    : started_(now), has_terminal_(::isatty(STDERR_FILENO) != 0), next_progress_(now) {}

bool BatchRun::update(const View& view, Instant now) {
  if (has_terminal_ && now >= next_progress_) show_progress(view, now);
  bool all_over = view.input_is_read;
  for (const peer::PeerStatus& peer : view.peers) all_over &= is_over(peer, now);
  return all_over;
}

bool BatchRun::is_over(const peer::PeerStatus& peer, Instant now) {
  Watch& watch = watches_.try_emplace(peer.name, Watch{0, now}).first->second;
  if (std::exchange(watch.outcomes, outcomes_of(peer)) != outcomes_of(peer) || peer.backlog == 0) {
    watch.last_change = now;
  }
  const Duration quiet = now - watch.last_change;
  return peer.backlog == 0 || peer.state == peer::PeerState::unconfigured ||
         peer.state == peer::PeerState::paused ||
         (peer.state == peer::PeerState::down && quiet >= kTimeoutWhenDown) ||
         (peer.last_setback > watch.last_change && quiet >= kTimeoutWhenDeferring);
}

void BatchRun::show_progress(const View& view, Instant now) {
  next_progress_ = now + kProgressPeriod;
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  for (const peer::PeerStatus& peer : view.peers) {
    done += outcomes_of(peer);
    total += outcomes_of(peer) + peer.backlog;
  }
  double share = total > 0 ? static_cast<double>(done) / static_cast<double>(total) : 0;
  if (view.staging && view.staging->bytes_total > 0) {
    share *= std::min(1.0, static_cast<double>(view.staging->bytes_read) /
                               static_cast<double>(view.staging->bytes_total));
  }
  const std::string bar(static_cast<std::size_t>(share * kBarWidth), '#');
  const std::string line =
      fmt::format("{}[{:<{}}] {:3.0f}%  {} of {}{} offers, {:.0f}/s", kClearLine, bar, kBarWidth,
                  100 * share, done, total, view.input_is_read ? "" : "+",
                  static_cast<double>(done) / std::max(in_seconds(now - started_), 0.1));
  std::fputs(line.c_str(), stderr);
}

int BatchRun::finish(const View& view, Instant now) const {
  if (has_terminal_) std::fputs(kClearLine, stderr);
  std::string summary = view.staging ? summary_of(*view.staging) : "";
  std::string remaining = view.input_is_read ? "" : "ringfeed: stopped before the end of input\n";
  if (view.input_is_hindered) remaining += "ringfeed: some input could not be read\n";
  for (const peer::PeerStatus& peer : view.peers) {
    summary += summary_of(peer);
    if (peer.backlog == 0) continue;
    remaining += fmt::format("ringfeed: {} {} for {}: {}\n", peer.backlog,
                             peer.backlog == 1 ? "article remains" : "articles remain", peer.name,
                             printable(peer.last_error.empty() ? peer.limit : peer.last_error));
  }
  summary += fmt::format("took {:.1f} s\n", in_seconds(now - started_));
  // -x is run from cron, where output becomes mail.
  if (view.staging || has_terminal_) std::fputs(summary.c_str(), stdout);
  std::fflush(stdout);
  if (!remaining.empty()) {
    std::fputs((remaining + "ringfeed: nothing is lost; run it again to go on\n").c_str(), stderr);
    return kExitArticlesRemain;
  }
  const bool had_bad_input = view.staging && view.staging->rejected + view.staging->errors > 0;
  return had_bad_input ? kExitFailure : kExitSuccess;
}

}  // namespace ringfeed::app

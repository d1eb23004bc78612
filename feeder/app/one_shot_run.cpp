#include "feeder/app/one_shot_run.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "common/log.h"
#include "common/text.h"
#include "feeder/keeper/exit_code.h"

namespace ringfeed::app {
namespace {

// How long a peer may go without an outcome before its articles are left for the next run.
constexpr Duration kTimeoutWhenDown = 10s;
constexpr Duration kTimeoutWhenDeferring = 30s;

constexpr Duration kProgressPeriod = 200ms;
constexpr std::size_t kBarWidth = 24;
constexpr const char* kClearLine = "\r\033[K";

std::string summary_of(const peer::PeerStatus& peer) {
  const peer::Counters& counters = peer.counters;
  return fmt::format(
      "{}: {} accepted, {} refused, {} rejected, {} missing, {} dropped, {} set aside\n", peer.name,
      counters.accepted, counters.refused, counters.rejected, counters.missing, counters.dropped,
      counters.set_aside);
}

}  // namespace

OneShotRun::OneShotRun(std::shared_ptr<const config::Settings> settings,
                       const config::Options& options, input::InputReader& input,
                       sender::PeerRegistry& peers)
    : settings_(std::move(settings)),
      options_(options),
      input_(input),
      peers_(peers),
      has_terminal_(::isatty(STDERR_FILENO) != 0) {
  if (!options.send.empty()) stager_.emplace(settings_, options);
}

OneShotProgress OneShotRun::look() {
  OneShotProgress progress{.input_is_read = input_.caught_up(),
                           .has_unreadable_input = input_.has_unreadable_source()};
  if (stager_) progress.staging = stager_->progress();
  // The input may seem caught up only because it has not yet noticed the stager's last file.
  if (stager_ && !has_searched_after_staging_) {
    progress.input_is_read = false;
    if (progress.staging->finished) {
      input_.rescan();
      has_searched_after_staging_ = true;
    }
  }
  for (peer::PeerStatus& peer : peers_.statuses()) {
    if (!options_.excludes(peer.name)) {
      progress.peers.push_back(std::move(peer));
    } else if (peer.backlog + peer.aside > 0) {
      progress.others_are_owed = true;
    }
  }
  return progress;
}

bool OneShotRun::poll(Instant now) {
  const OneShotProgress progress = look();
  if (has_terminal_ && now >= next_progress_) show_progress(progress, now);
  for (const peer::PeerStatus& peer : progress.peers) {
    PeerWatch& watch = watches_.try_emplace(peer.name, PeerWatch{0, now}).first->second;
    if (watch.outcomes != peer.counters.outcomes() || peer.backlog == 0)
      watch = {peer.counters.outcomes(), now};
  }
  return progress.input_is_read &&
         std::ranges::all_of(progress.peers,
                             [&](const peer::PeerStatus& peer) { return is_over(peer, now); });
}

bool OneShotRun::is_over(const peer::PeerStatus& peer, Instant now) const {
  const PeerWatch& watch = watches_.at(peer.name);
  const Duration quiet = now - watch.last_change;
  return peer.backlog == 0 || peer.state == peer::PeerState::unconfigured ||
         peer.state == peer::PeerState::paused ||
         (peer.state == peer::PeerState::down && quiet >= kTimeoutWhenDown) ||
         (peer.last_setback > watch.last_change && quiet >= kTimeoutWhenDeferring);
}

void OneShotRun::show_progress(const OneShotProgress& progress, Instant now) {
  next_progress_ = now + kProgressPeriod;
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  for (const peer::PeerStatus& peer : progress.peers) {
    done += peer.counters.outcomes();
    total += peer.counters.outcomes() + peer.backlog;
  }
  double share = total > 0 ? static_cast<double>(done) / static_cast<double>(total) : 0;
  if (progress.staging && progress.staging->bytes_total > 0) {
    share *= std::min(1.0, static_cast<double>(progress.staging->bytes_read) /
                               static_cast<double>(progress.staging->bytes_total));
  }
  const std::string bar(static_cast<std::size_t>(share * kBarWidth), '#');
  const std::string line =
      fmt::format("{}[{:<{}}] {:3.0f}%  {} of {}{} offers, {:.0f}/s", kClearLine, bar, kBarWidth,
                  100 * share, done, total, progress.input_is_read ? "" : "+",
                  static_cast<double>(done) / std::max(in_seconds(now - started_), 0.1));
  std::fputs(line.c_str(), stderr);
}

void OneShotRun::stop(bool was_interrupted) {
  last_ = look();
  // A file that has appeared since the run was over, such as our own status file, is no part of it.
  if (!was_interrupted) last_.input_is_read = true;
  stager_.reset();
}

int OneShotRun::finish(bool is_saved) {
  const bool is_staging_needed =
      !last_.input_is_read || last_.has_unreadable_input || last_.others_are_owed ||
      std::ranges::any_of(
          last_.peers, [](const peer::PeerStatus& peer) { return peer.backlog + peer.aside > 0; });
  if (is_saved && last_.staging && !is_staging_needed) importer::clear_staging(*settings_);
  log::flush();
  const int exit_code = print_summary(last_);
  return is_saved ? exit_code : keeper::kExitFailure;
}

// Returns the exit code.
int OneShotRun::print_summary(const OneShotProgress& progress) const {
  if (has_terminal_) std::fputs(kClearLine, stderr);
  std::string summary = progress.staging ? progress.staging->summary("queued") : "";
  std::string remaining =
      progress.input_is_read ? "" : "ringfeed: stopped before the end of input\n";
  if (progress.has_unreadable_input) remaining += "ringfeed: some input could not be read\n";
  for (const peer::PeerStatus& peer : progress.peers) {
    summary += summary_of(peer);
    if (peer.counters.rejected > 0 && settings_->article_log.empty()) {
      summary += "  with article-log set, each rejection is logged with the peer's reply\n";
    }
    if (peer.backlog == 0) continue;
    remaining +=
        fmt::format("ringfeed: {} {} for {}: {}\n", peer.backlog,
                    peer.backlog == 1 ? "article remains" : "articles remain", peer.name,
                    printable(peer.last_error.empty() ? peer.bottleneck : peer.last_error));
  }
  summary += fmt::format("took {:.1f} s\n", in_seconds(clock_now() - started_));
  // -x is run from cron, where output becomes mail.
  if (progress.staging || has_terminal_) std::fputs(summary.c_str(), stdout);
  std::fflush(stdout);
  if (!remaining.empty()) {
    std::fputs((remaining + "ringfeed: nothing is lost; run it again to go on\n").c_str(), stderr);
    return keeper::kExitArticlesRemain;
  }
  const bool had_bad_input = progress.staging && progress.staging->had_bad_input();
  return had_bad_input ? keeper::kExitFailure : keeper::kExitSuccess;
}

}  // namespace ringfeed::app

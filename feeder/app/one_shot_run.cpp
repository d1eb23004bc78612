#include "feeder/app/one_shot_run.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "common/log.h"
#include "common/text.h"
#include "feeder/import/staging_writer.h"
#include "feeder/keeper/exit_code.h"
#include "feeder/peer/advice.h"

namespace ringfeed::app {
namespace {

// How long a peer may go without an outcome before its articles are left for the next run.
constexpr Duration kTimeoutWhenDown = 10s;
constexpr Duration kTimeoutWhenDeferring = 30s;

bool is_held(const peer::PeerStatus& peer) {
  return !peer.history.hold.empty() && peer.backlog > 0;
}

std::string summary_of(const peer::PeerStatus& peer) {
  const peer::Counters& counters = peer.counters;
  std::string text = fmt::format(
      "{}: {} accepted, {} refused, {} rejected, {} missing, {} dropped, {} set aside\n", peer.name,
      counters.accepted, counters.refused, counters.rejected, counters.missing, counters.dropped,
      counters.set_aside);
  for (const peer::Reason& reason : peer.rejections) {
    text += fmt::format("  {}% of its reasons: {}\n", reason.percent, printable(reason.text));
    const std::string_view cure = peer::cure_for_rejection(reason.text);
    if (!cure.empty() && !is_held(peer)) text += fmt::format("    {}\n", cure);
  }
  if (counters.rejected > 0 && peer.rejections.empty()) {
    text += "  it gave no reason for rejecting; its news log has them\n";
  }
  return text;
}

// For a peer that has articles left.
std::string explain_remainder(const peer::PeerStatus& peer, bool is_send) {
  const std::string start =
      fmt::format("ringfeed: {} {} for {}", peer.backlog,
                  peer.backlog == 1 ? "article remains" : "articles remain", peer.name);
  if (!is_held(peer)) {
    return fmt::format("{}: {}\n", start,
                       printable(peer.last_error.empty() ? peer.bottleneck : peer.last_error));
  }
  return fmt::format(
      "{}, which rejects nearly all: {}\nringfeed: {}\nringfeed: {}\nringfeed: {}\n", start,
      printable(peer.history.hold), peer::advice_for_hold(peer.history.hold),
      peer::kRememberedAdvice,
      is_send ? "--dry-run foretells what else innd would reject; --keep-going sends regardless"
              : "'ringfeedctl resume' then ends the hold, while a feeder runs");
}

}  // namespace

OneShotRun::OneShotRun(std::shared_ptr<const config::Settings> settings,
                       const config::Options& options, input::InputReader& input,
                       sender::PeerRegistry& peers)
    : settings_(std::move(settings)), options_(options), input_(input), peers_(peers) {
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
  if (bar_.is_due(now)) show_progress(progress, now);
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
  const bool is_rest_held = is_held(peer) && peer.backlog == peer.old_news.held + peer.retrying;
  return peer.backlog == 0 || is_rest_held || peer.state == peer::PeerState::unconfigured ||
         peer.state == peer::PeerState::paused ||
         (peer.state == peer::PeerState::down && quiet >= kTimeoutWhenDown) ||
         (peer.last_setback > watch.last_change && quiet >= kTimeoutWhenDeferring);
}

void OneShotRun::show_progress(const OneShotProgress& progress, Instant now) {
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  for (const peer::PeerStatus& peer : progress.peers) {
    done += peer.counters.outcomes();
    total += peer.counters.outcomes() + peer.backlog;
  }
  double share = total > 0 ? static_cast<double>(done) / static_cast<double>(total) : 0;
  if (progress.staging) share *= progress.staging->share_read();
  bar_.show(
      share,
      fmt::format("{} of {}{} offers, {:.0f}/s", done, total, progress.input_is_read ? "" : "+",
                  static_cast<double>(done) / std::max(in_seconds(now - started_), 0.1)),
      now);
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
  if (is_staging_needed && last_.staging) forget_rejected();
  log::flush();
  const int exit_code = print_summary(last_);
  return is_saved ? exit_code : keeper::kExitFailure;
}

// The articles whose rejection has stopped the run are worth another offer after the cure.
void OneShotRun::forget_rejected() const {
  for (const peer::PeerStatus& peer : last_.peers) {
    if (peer.old_news.rejected_ids.empty()) continue;
    const Result<> forgotten =
        importer::forget_staged(config::Layout(*settings_), peer.name, peer.old_news.rejected_ids);
    if (!forgotten)
      log::warning("ME the next run will skip what {} rejected: {}", peer.name,
                   forgotten.error().message);
  }
}

// Other servers than innd may take flawed articles, so the flaws matter only if some were not
// taken.
void OneShotRun::warn_of_flaws(const OneShotProgress& progress) const {
  const auto has_declined = [](const peer::PeerStatus& peer) {
    return peer.counters.rejected + peer.counters.refused > 0;
  };
  if (!progress.staging || !progress.staging->flaws) return;
  if (std::ranges::none_of(progress.peers, has_declined)) return;
  print_error(progress.staging->flaws->warnings(importer::FlawTally::Guesses::left_out));
}

// Returns the exit code.
int OneShotRun::print_summary(const OneShotProgress& progress) const {
  bar_.clear();
  std::string summary = progress.staging ? progress.staging->summary("queued") : "";
  std::string remaining =
      progress.input_is_read ? "" : "ringfeed: stopped before the end of input\n";
  if (progress.has_unreadable_input) remaining += "ringfeed: some input could not be read\n";
  for (const peer::PeerStatus& peer : progress.peers) {
    summary += summary_of(peer);
    if (peer.backlog > 0) remaining += explain_remainder(peer, settings_->is_send);
  }
  summary += fmt::format("took {:.1f} s\n", in_seconds(clock_now() - started_));
  // -x is run from cron, where output becomes mail.
  if (progress.staging || bar_.has_terminal()) print(summary);
  std::fflush(stdout);
  warn_of_flaws(progress);
  if (!remaining.empty()) {
    print_error(
        fmt::format("{}ringfeed: nothing is lost; run it again to go on from the queue in {}\n",
                    remaining, settings_->backlog_directory));
    return keeper::kExitArticlesRemain;
  }
  const bool had_bad_input = progress.staging && progress.staging->had_bad_input();
  return had_bad_input ? keeper::kExitFailure : keeper::kExitSuccess;
}

}  // namespace ringfeed::app

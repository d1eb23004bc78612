#include "feeder/report/problems.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/peer/advice.h"
#include "feeder/report/units.h"

namespace ringfeed::report {
namespace {

using peer::PeerStatus;
using peer::Trouble;

// For what will not pass by itself. It allows for the moment between two steps of a change.
constexpr Duration kReportSoon = 5s;

Problem trouble_of(const PeerStatus& peer) {
  const peer::TroubleKind& kind = kind_of(peer.trouble);
  std::string text = "the peer " + explain_trouble(peer.trouble, reason_of(peer));
  if (kind.evidence == peer::Evidence::settings) {
    text += fmt::format(", with {} queued", count_of(peer.backlog + peer.aside, "article"));
  }
  // The error of a connection may end with the same advice.
  const bool has_advice = text.find(peer.advice) != std::string::npos;
  return {.kind = std::string(kind.name),
          .peer = peer.name,
          .text = text,
          .advice = has_advice ? "" : peer.advice,
          .since = peer.since,
          .report_after = peer.needs_operator ? kReportSoon : kind.report_after};
}

Problem falling_behind(const PeerStatus& peer) {
  return {.kind = "behind",
          .peer = peer.name,
          .text = fmt::format("the peer is falling behind, with {} waiting: {}",
                              count_of(peer.backlog, "article"), peer.bottleneck),
          .since = peer.history.growing_since};
}

Problem held_old_news(const PeerStatus& peer) {
  return {.kind = "held",
          .peer = peer.name,
          .text = fmt::format("the peer rejects nearly all old news, with {} held: {}",
                              count_of(peer.old_news.held, "article"), peer.history.hold),
          .advice = fmt::format("{0}; then run 'ringfeedctl resume {1}', or to give up, "
                                "'ringfeedctl queue drop {1} --resent'",
                                peer::advice_for_hold(peer.history.hold), peer.name),
          .report_after = kReportSoon};
}

// A peer that has been removed, and is owed nothing, does not count.
bool feeds_nobody(const Snapshot& snapshot) {
  const auto is_fed = [](const PeerStatus& peer) {
    return peer.trouble == Trouble::none && peer.state != peer::PeerState::unconfigured;
  };
  return snapshot.peers_in_trouble() > 0 && std::ranges::none_of(snapshot.peers, is_fed);
}

}  // namespace

std::vector<Problem> find_problems(const Snapshot& snapshot) {
  std::vector<Problem> problems;
  if (!snapshot.queue_error.empty()) {
    problems.push_back({.kind = "queue",
                        .is_critical = true,
                        .text = "the queue cannot be written: " + snapshot.queue_error});
  }
  if (!snapshot.input.error.empty()) {
    problems.push_back({.kind = "input",
                        .is_critical = true,
                        .text = "the input has failed: " + snapshot.input.error,
                        .advice = "'ringfeed -C' checks that newsfeeds and the feeder agree",
                        .report_after = kReportSoon});
  }
  if (feeds_nobody(snapshot)) {
    // The mail has a line for each of them already.
    problems.push_back({.kind = "peers",
                        .is_critical = true,
                        .text = "every peer is in trouble",
                        .report_after = Duration::max()});
  }
  for (const PeerStatus& peer : snapshot.peers) {
    if (peer.trouble != Trouble::none) {
      problems.push_back(trouble_of(peer));
    } else if (peer.is_falling_behind) {
      problems.push_back(falling_behind(peer));
    }
    if (peer.old_news.held > 0) problems.push_back(held_old_news(peer));
  }
  for (const auto& [path, text] : snapshot.stranded) {
    problems.push_back({.kind = "stranded", .path = path, .text = text});
  }
  return problems;
}

std::string describe(const Problem& problem) {
  return fmt::format("{}{}{}: {}{}{} (since {})", problem.peer, problem.peer.empty() ? "" : " ",
                     problem.kind, problem.text, problem.advice.empty() ? "" : "; ", problem.advice,
                     local_time(problem.since));
}

}  // namespace ringfeed::report

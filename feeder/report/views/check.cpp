#include "feeder/report/views/check.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/report/problems.h"

namespace ringfeed::report {
namespace {

// The first line is all that a list of services or a text message shows.
constexpr std::size_t kProblemsInSummary = 4;

std::string summary_of(const Snapshot& snapshot) {
  const std::vector<Problem>& problems = snapshot.problems;
  if (problems.empty()) {
    if (snapshot.peers.size() == 1) return snapshot.peers.front().name + " is well";
    return count_of(snapshot.peers.size(), "peer") + ", none in trouble";
  }
  std::string text;
  for (std::size_t i = 0; i < std::min(problems.size(), kProblemsInSummary); ++i) {
    const Problem& problem = problems[i];
    if (i > 0) text += ", ";
    text += problem.is_critical    ? problem.text.substr(0, problem.text.find(':'))
            : problem.peer.empty() ? problem.path + " " + problem.kind
                                   : problem.peer + " " + problem.kind;
  }
  if (problems.size() > kProblemsInSummary) {
    text += fmt::format(" and {} more", problems.size() - kProblemsInSummary);
  }
  return text;
}

std::string performance_data(const Snapshot& snapshot) {
  std::uint64_t behind = 0;
  std::uint64_t backlog = 0;
  std::uint64_t accepted = 0;
  Duration age{};
  for (const peer::PeerStatus& peer : snapshot.peers) {
    behind += peer.is_falling_behind ? 1 : 0;
    backlog += peer.backlog;
    accepted += peer.counters.accepted;
    age = std::max(age, peer.backlog_age);
  }
  return fmt::format(
      "peers={0};;;0 in_trouble={1};;;0;{0} behind={2};;;0;{0} backlog={3};;;0 "
      "backlog_age={4}s;;;0 accepted={5}c",
      snapshot.peers.size(), snapshot.peers_in_trouble(), behind, backlog, age / 1s, accepted);
}

}  // namespace

std::string check_text(const Snapshot& snapshot) {
  const char* verdict = snapshot.has_critical_problem() ? "CRITICAL"
                        : snapshot.problems.empty()     ? "OK"
                                                        : "WARNING";
  std::string text = fmt::format("{} - {} | {}\n", verdict, plugin_text(summary_of(snapshot)),
                                 performance_data(snapshot));
  for (const Problem& problem : snapshot.problems) text += plugin_text(describe(problem)) + "\n";
  return text;
}

std::string plugin_text(std::string_view text) {
  std::string safe;
  for (const char c : printable(text)) safe += c == '|' ? "\\x7c" : std::string(1, c);
  return safe;
}

}  // namespace ringfeed::report

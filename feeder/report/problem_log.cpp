#include "feeder/report/problem_log.h"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "common/log.h"
#include "common/text.h"
#include "feeder/report/problems.h"

namespace ringfeed::report {
namespace {

std::string key_of(const Problem& problem) {
  return printable(fmt::format("{} {}{}", problem.kind, problem.peer, problem.path));
}

// The note has a line for each record: its two times in seconds by the wall clock, and its key.
Instant take_time(std::string_view& line) {
  return from_wall(
      Instant(Seconds(parse_integer<std::uint32_t>(take_until(line, ' ')).value_or(0))));
}
Seconds::rep seconds_of(Instant time) { return to_wall(time).time_since_epoch() / 1s; }

}  // namespace

ProblemLog::ProblemLog(std::string_view note, Write save_note, Write log_line)
    : save_note_(std::move(save_note)), log_line_(std::move(log_line)) {
  while (!note.empty()) {
    std::string_view line = take_until(note, '\n');
    const Record record{take_time(line), take_time(line)};
    records_.emplace(line, record);
  }
}

void ProblemLog::add_times(std::vector<Problem>& problems, Instant now) {
  std::set<std::string> present;
  for (Problem& problem : problems) {
    if (problem.since != Instant()) continue;
    Instant& since = records_[*present.insert(key_of(problem)).first].since;
    if (since == Instant()) since = now;
    problem.since = since;
  }
  bool has_changed = false;
  for (auto& [key, record] : records_) {
    if (record.since == Instant() || present.contains(key)) continue;
    record.since = {};
    has_changed = has_changed || record.logged != Instant();
  }
  std::erase_if(records_, [&](const auto& each) {
    return each.second.since == Instant() && now >= each.second.logged + log::kReminderPeriod;
  });
  if (has_changed) save();
}

void ProblemLog::report(const std::vector<Problem>& problems, Instant now) {
  bool has_changed = false;
  for (const Problem& problem : problems) {
    if (now - problem.since < problem.report_after) continue;
    Instant& logged = records_[key_of(problem)].logged;
    if (logged != Instant() && now < logged + log::kReminderPeriod) continue;
    logged = now;
    has_changed = true;
    log_line_((problem.peer.empty() ? "ME " : "") + describe(problem));
  }
  if (has_changed) save();
}

void ProblemLog::save() {
  std::string note;
  for (const auto& [key, record] : records_) {
    if (record.logged == Instant()) continue;
    note += fmt::format("{} {} {}\n", seconds_of(record.since), seconds_of(record.logged), key);
  }
  save_note_(note);
}

}  // namespace ringfeed::report

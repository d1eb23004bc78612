#include "feeder/import/formats/writer_habits.h"

#include <utility>

#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {

bool WriterHabits::leaves_from_unquoted() {
  if (!has_unquoted_from_) look_ahead_once();
  return has_unquoted_from_;
}

int WriterHabits::usual_gap(Tie on_a_tie) {
  const Gaps gaps = known_gaps();
  const std::uint64_t all = gaps[0] + gaps[1] + gaps[2];
  std::uint64_t so_far = 0;
  for (int gap = 0; gap < kMaxGap; ++gap) {
    so_far += gaps.at(gap);
    if (2 * so_far > all || (2 * so_far == all && on_a_tie == Tie::fewer)) return gap;
  }
  return kMaxGap;
}

bool WriterHabits::often_leaves_no_gap() {
  const Gaps gaps = known_gaps();
  return gaps[0] > 0 && 4 * gaps[0] >= gaps[1] + gaps[2];
}

bool WriterHabits::always_leaves_max_gap() {
  if (gaps_[0] + gaps_[1] > 0) return false;
  look_ahead_once();
  return gaps_ahead_[0] + gaps_ahead_[1] == 0 && gaps_[kMaxGap] + gaps_ahead_[kMaxGap] > 1;
}

WriterHabits::Gaps WriterHabits::known_gaps() {
  if (gaps_[0] + gaps_[1] + gaps_[2] > 1) return gaps_;
  look_ahead_once();
  Gaps gaps = gaps_ahead_;
  for (int gap = 0; gap <= kMaxGap; ++gap) gaps.at(gap) += gaps_.at(gap);
  return gaps;
}

void WriterHabits::look_ahead_once() {
  if (std::exchange(has_looked_, true)) return;
  int gap = 0;
  bool is_in_headers = true;   // the empty line that ends them is no gap
  bool at_line_start = false;  // this passes over the separator of the current entry
  for (std::uint64_t at = input_.start(); at < input_.start() + kMiB;) {
    const std::string_view line = input_.line(at);
    if (line.empty()) {
      ++gaps_ahead_.at(gap);
      return;
    }
    at += line.size();
    if (!std::exchange(at_line_start, line.ends_with('\n'))) continue;
    if (is_empty_line(line)) {
      if (!std::exchange(is_in_headers, false)) gap = std::min(gap + 1, kMaxGap);
      continue;
    }
    if (is_quoted_from(line)) note_quoted_from();
    if (const Separator form = separator_of(line); form != Separator::none) {
      const std::string_view next = input_.line(at);
      const bool headers_follow =
          starts_with_header(next) || separator_of(next) == Separator::banner;
      const bool is_prose = form == Separator::other_from || form == Separator::short_number;
      if (form == form_ && headers_follow) {
        ++gaps_ahead_.at(gap);
        is_in_headers = true;
      }
      if (form != form_ && (form == Separator::git || (is_prose && !headers_follow))) {
        // A file that is cut within a separator says nothing about its writer.
        if (at_line_start) note_unquoted_from();
      }
    }
    gap = 0;
  }
}

}  // namespace ringfeed::importer

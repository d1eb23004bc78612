// What a mailbox shows of the program that wrote it: whether that quotes "From " lines in bodies,
// and how many empty lines it leaves before a separator. Nothing in a file states either.
//
// The answers rest on what has been read so far, and on one look at the next megabyte. That look is
// taken at the first question, so a pipe of ordinary articles never waits for it.
//
// It blocks, and runs on the Stager's thread.
#pragma once

#include <array>

#include "feeder/import/formats/look_ahead.h"
#include "feeder/import/formats/separators.h"

namespace ringfeed::importer {

class WriterHabits {
 public:
  static constexpr int kMaxGap = 2;  // empty lines before a separator; more count as this many

  // `form` is that of the file's first line.
  WriterHabits(LookAhead& input, Separator form) : input_(input), form_(form) {}

  void note_unquoted_from() { has_unquoted_from_ = true; }
  void note_quoted_from() { has_quoted_from_ = true; }
  void note_gap(int empty_lines) { ++gaps_.at(empty_lines); }

  // Whether a body has a plain "From " line, which proves that the writer does not quote.
  bool leaves_from_unquoted();
  // Whether bodies have ">From " lines and no plain ones. Authors write those too.
  bool seems_to_quote() { return !leaves_from_unquoted() && has_quoted_from_; }

  // The median number of empty lines before a separator. Of two middle values, `on_a_tie` picks
  // one.
  enum class Tie { fewer, more };
  int usual_gap(Tie on_a_tie);
  // Whether a fifth of the separators or more have no empty line before them.
  bool often_leaves_no_gap();
  // Whether there are several separators, and each has kMaxGap empty lines before it.
  bool always_leaves_max_gap();
  // This takes no look ahead.
  bool has_left_no_gap() const { return gaps_[0] > 0; }

 private:
  using Gaps = std::array<std::uint64_t, kMaxGap + 1>;  // how many separators have each gap

  Gaps known_gaps();
  void look_ahead_once();

  LookAhead& input_;
  const Separator form_;
  bool has_looked_ = false;
  bool has_unquoted_from_ = false;
  bool has_quoted_from_ = false;
  Gaps gaps_{};
  Gaps gaps_ahead_{};  // less sure, since some of those separators may be in bodies
};

}  // namespace ringfeed::importer

// Finds where an entry of a mailbox ends. A body may hold lines that look like a separator, and a
// separator may be missing or stand alone, so this weighs what the file offers, in this order:
//
// 1. Content-Length, and then Lines. Both are often wrong, so one counts only if it ends exactly at
//    a separator, at the headers of another article, or at the end of the file. What it covers is
//    text. Among many wrong Lines a few end at a later separator by chance, so a separator under
//    Lines stays in doubt if the file gives a further reason to believe in it.
// 2. The form of the line. One in the file's own form is a separator if news follows it. If mail
//    follows, it must also show the same writer as the separator before it. A line in any other
//    form is text, unless a whole article's headers follow.
// 3. What stands before the line: empty lines, or words such as "I got this:".
//
// Where these disagree or fall short, the boundary is in doubt. Reading goes on as if it were real,
// so that only the two entries beside it are lost.
//
// Lines is followed for 8 MiB, and Content-Length as far as an article may be long. Time is linear
// in the input. It blocks, and runs on the Stager's thread.
#pragma once

#include "feeder/import/collector.h"
#include "feeder/import/formats/entry_start.h"
#include "feeder/import/formats/writer_habits.h"

namespace ringfeed::importer {

struct EntryEnd {
  enum class Count { none, lines, content_length };

  Position position;               // of the next entry, or of the end of the file
  std::optional<EntryStart> next;  // nothing at the end of the file
  bool is_in_doubt = false;
  std::uint64_t doubted_until = 0;  // later boundaries before this offset share the doubt
  bool is_gap_in_doubt = false;     // the last empty line may be the article's or the writer's
  Count confirmed_by = Count::none;
  std::uint64_t stated_end = 0;   // the offset at which that count ends
  std::uint64_t article_end = 0;  // the offset without the writer's empty lines
  std::uint64_t body_lines = 0;   // with those lines
  int gap = 0;                    // how many empty lines the body ends in, up to kMaxGap
  bool is_too_long = false;       // and so its start has been dropped from the input
  bool has_unquoted_from = false;
  bool has_quoted_from = false;
};

// The file that is being split.
struct Mailbox {
  LookAhead& input;
  WriterHabits& habits;
  const EntryStart& first;
  ByteSize max_article_size;
  const Collector& collector;
};

// `entry.headers` must be complete, and `position` is that of `entry.offset`. The result means
// nothing if the collector is stopping.
EntryEnd find_entry_end(const Mailbox& mailbox, const EntryStart& entry, Position position);

}  // namespace ringfeed::importer

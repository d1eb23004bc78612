// Bytes in, sound lines out. Does no I/O, and keeps no part of a line: the caller comes back with
// the bytes from Position::offset on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/clock.h"
#include "feeder/input/line_sink.h"
#include "feeder/input/lines/parse.h"
#include "feeder/input/lines/source_info.h"
#include "feeder/input/lines/split_line_joiner.h"

namespace ringfeed::input {

// Given this many bytes, scan() always advances.
inline constexpr std::size_t kMaxScanBytes = kMaxLine + 8;

class LineScanner {
 public:
  LineScanner(LineSink& sink, SplitLineJoiner& joiner) : sink_(sink), joiner_(joiner) {}
  LineScanner(const LineScanner&) = delete;
  ~LineScanner() { report_unlogged(); }

  // Admits or logs every whole line in `bytes`. `last` says that the source ends with them.
  void scan(const SourceInfo& info, std::string_view bytes, bool last, Position& position,
            Instant now);

  // Sums up a flood of damage once it is over, and says when to call again.
  Instant tick(Instant now);

 private:
  struct Place {
    const SourceInfo& info;
    Position& position;
    Instant now;
  };

  void take_raw(const Place& place, std::string_view bytes, bool ended);
  void take(const Place& place, std::string_view text, bool ended);
  void take_piece(const Place& place, std::string_view text, bool ended);
  void take_cut(const Place& place, std::string_view text);
  void take_unended(const Place& place, std::string_view bytes, bool last);
  void take_after_hole(const Place& place, std::string_view bytes);
  void admit(const Place& place, Line line);
  void report_damage(const Place& place, std::string_view cause, std::string_view text);
  void report_unlogged();

  LineSink& sink_;
  SplitLineJoiner& joiner_;
  Instant minute_ends_{};
  std::uint64_t damaged_lines_ = 0;  // in this minute
};

}  // namespace ringfeed::input

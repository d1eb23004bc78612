// Bytes in, sound lines out. Does no I/O, and keeps no part of a line: the caller comes back with
// the bytes from Position::offset on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/clock.h"
#include "feeder/input/destination.h"
#include "feeder/input/lines/halves.h"
#include "feeder/input/lines/origin.h"
#include "feeder/input/lines/parse.h"

namespace ringfeed::input {

// Given this many bytes, scan() always advances.
inline constexpr std::size_t kWidestWindow = kLongestLine + 8;

class Scanner {
 public:
  Scanner(Destination& destination, Halves& halves) : destination_(destination), halves_(halves) {}
  Scanner(const Scanner&) = delete;
  ~Scanner() { report_unlogged(); }

  // Admits or logs every whole line in `bytes`. `last` says that the source ends with them.
  void scan(const Origin& origin, std::string_view bytes, bool last, Position& position,
            Instant now);

  // Sums up a flood of damage once it is over, and says when to call again.
  Instant tick(Instant now);

 private:
  struct Place {
    const Origin& origin;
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
  void complain(const Place& place, std::string_view cause, std::string_view text);
  void report_unlogged();

  Destination& destination_;
  Halves& halves_;
  Instant minute_ends_{};
  std::uint64_t complaints_ = 0;  // in this minute
};

}  // namespace ringfeed::input

// Looks at the unread part of a ByteReader by offset, for readers that must see what follows an
// article before they know where it ends. Offsets count from the start of the input.
//
// A view is valid until the next call. It blocks, and is used by one thread.
#pragma once

#include <deque>

#include "common/size.h"
#include "feeder/import/formats/byte_reader.h"

namespace ringfeed::importer {

// The start of a line, or a place within it.
struct Position {
  std::uint64_t offset = 0;
  std::uint64_t line = 1;
};

class LookAhead {
 public:
  static constexpr std::size_t kLinePiece = 64 * kKiB;

  explicit LookAhead(ByteReader& input) : input_(input) {}

  // The offset of the first byte that can still be looked at.
  std::uint64_t start() const { return input_.offset(); }
  bool has_failed() const { return input_.failure().has_value(); }

  // The rest of the line at `offset`, which the input must reach. A long line comes in pieces.
  std::string_view line(std::uint64_t offset) {
    return input_.peek_line(kLinePiece, offset - start());
  }

  // Shorter than asked for if the input ends first.
  std::string_view text(std::uint64_t from, std::uint64_t to);
  bool reaches(std::uint64_t offset) { return start() + text(start(), offset).size() == offset; }

  // Passes at most `most` empty lines.
  std::uint64_t after_empty_lines(std::uint64_t offset, int most);

  // The line that ends at `offset`, but nothing before `floor` and at most kLinePiece bytes.
  std::string_view line_before(std::uint64_t offset, std::uint64_t floor);

  // The position at `offset`, which may lie on either side of `known`.
  Position position_at(std::uint64_t offset, Position known);

  // The offset `count` whole lines after `from`, or nothing if that is over `most_bytes` away.
  // `from` must never move back. Lines are counted only once, however often they are asked about.
  std::optional<std::uint64_t> after_lines(Position from, std::uint64_t count,
                                           std::uint64_t most_bytes);

  void drop_before(std::uint64_t offset) { input_.skip(offset - start()); }

 private:
  ByteReader& input_;
  Position counted_;              // how far after_lines() has come
  std::deque<Position> indexed_;  // starts of lines before `counted_`, about one for each KiB
};

}  // namespace ringfeed::importer

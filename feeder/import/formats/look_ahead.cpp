#include "feeder/import/formats/look_ahead.h"

#include <algorithm>

#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {

std::string_view LookAhead::text(std::uint64_t from, std::uint64_t to) {
  RINGFEED_ASSERT(start() <= from && from <= to);
  const std::string_view held = input_.peek(to - start());
  return held.substr(std::min<std::uint64_t>(from - start(), held.size()));
}

std::uint64_t LookAhead::after_empty_lines(std::uint64_t offset, int most) {
  for (; most > 0; --most) {
    const std::string_view next = input_.peek_line(2, offset - start());
    if (!is_empty_line(next)) break;
    offset += next.size();
  }
  return offset;
}

std::string_view LookAhead::line_before(std::uint64_t offset, std::uint64_t floor) {
  floor = std::max({floor, start(), offset - std::min<std::uint64_t>(offset, kLinePiece)});
  if (offset <= floor) return {};
  const std::string_view before = text(floor, offset);
  return before.substr(before.substr(0, before.size() - 1).rfind('\n') + 1);
}

Position LookAhead::position_at(std::uint64_t offset, Position known) {
  const auto between = text(std::min(offset, known.offset), std::max(offset, known.offset));
  const auto lines = static_cast<std::uint64_t>(std::ranges::count(between, '\n'));
  return {offset, offset < known.offset ? known.line - lines : known.line + lines};
}

std::optional<std::uint64_t> LookAhead::after_lines(Position from, std::uint64_t count,
                                                    std::uint64_t most_bytes) {
  if (count > most_bytes) return std::nullopt;
  const std::uint64_t wanted = from.line + count;
  while (!indexed_.empty() && indexed_.front().offset < from.offset) indexed_.pop_front();
  if (counted_.offset < from.offset) counted_ = from;

  if (wanted <= counted_.line) {
    const auto later = std::ranges::upper_bound(indexed_, wanted, {}, &Position::line);
    Position at = later == indexed_.begin() ? from : *std::prev(later);
    for (; at.line < wanted; ++at.line) at.offset += line(at.offset).size();
    return at.offset;
  }
  std::uint64_t last_indexed = indexed_.empty() ? from.offset : indexed_.back().offset;
  while (counted_.line < wanted) {
    if (counted_.offset - from.offset > most_bytes) return std::nullopt;
    const std::string_view piece = line(counted_.offset);
    if (piece.empty()) return std::nullopt;
    counted_.offset += piece.size();
    if (!piece.ends_with('\n')) continue;
    ++counted_.line;
    if (counted_.offset - last_indexed >= kKiB) {
      indexed_.push_back(counted_);
      last_indexed = counted_.offset;
    }
  }
  return counted_.offset;
}

}  // namespace ringfeed::importer

#include "feeder/input/lines/scanner.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"

namespace ringfeed::input {
namespace {

using namespace std::string_view_literals;

constexpr std::uint64_t kMaxLoggedLines = 100;  // a minute
constexpr std::size_t kMaxExcerpt = 120;
constexpr std::string_view kTooLong = "longer than the limit of 1 MiB; skipped";

bool opens_journal(const SourceInfo& info, const Position& position) {
  return position.offset == 0 && info.kind == SourceKind::journal;
}

// People leave off the last line end. A program that does has been cut short.
bool may_lack_line_end(SourceKind kind) {
  return kind == SourceKind::peer_backlog || kind == SourceKind::inbox || kind == SourceKind::batch;
}

}  // namespace

void LineScanner::scan(const SourceInfo& info, std::string_view bytes, bool last,
                       Position& position, Instant now) {
  if (position.encoding == Encoding::unknown) position.encoding = detect_encoding(bytes, last);
  if (position.encoding == Encoding::unknown) return;
  const Place place{info, position, now};
  const std::size_t unit = unit_size(position.encoding);
  for (std::size_t end = 0;
       (end = find_line_end(bytes, position.encoding)) != std::string_view::npos;) {
    const std::string_view line = bytes.substr(0, end);
    if (std::exchange(position.skipping, false)) {
      take_after_hole(place, line);
    } else {
      take_raw(place, line, true);
    }
    bytes.remove_prefix(end + unit);
    position.offset += end + unit;
    if (position.line != 0) ++position.line;
  }
  if (!bytes.empty()) take_unended(place, bytes, last);
}

void LineScanner::take_unended(const Place& place, std::string_view bytes, bool last) {
  Position& position = place.position;
  std::size_t done = bytes.size();
  if (!position.skipping && bytes.size() >= kMaxScanBytes) {
    report_damage(place, bytes.back() == '\0' ? "a run of NUL bytes; skipped" : kTooLong, bytes);
    position.skipping = true;
  }
  if (!position.skipping) {
    if (!last) return;
    take_raw(place, bytes, false);
  } else if (!last) {
    done -= done % unit_size(position.encoding);
    // Stops at the end of a hole, as a sound line may follow it.
    const std::size_t nul =
        position.encoding == Encoding::bytes ? bytes.rfind('\0') : std::string_view::npos;
    if (nul != std::string_view::npos && (nul > 0 || bytes.size() < kMaxScanBytes)) done = nul;
  }
  position.offset += done;
}

void LineScanner::take_after_hole(const Place& place, std::string_view bytes) {
  const std::size_t nul = bytes.rfind('\0');
  if (nul == std::string_view::npos || place.position.encoding != Encoding::bytes) return;
  const ParsedLine parsed = parse_line(bytes.substr(nul + 1));
  if (parsed.error == LineError::none) admit(place, parsed.line);
}

void LineScanner::take_raw(const Place& place, std::string_view bytes, bool ended) {
  if (bytes.size() - (bytes.ends_with('\r') ? 1 : 0) > kMaxLine) {
    return report_damage(place, kTooLong, bytes);
  }
  if (place.position.encoding == Encoding::bytes) return take(place, bytes, ended);
  const auto decoded = to_utf8(bytes, place.position.encoding);
  if (!decoded) return report_damage(place, "damaged UTF-16 or UTF-32 text; skipped", bytes);
  // Decoding turns a CR into LF.
  std::string_view text = *decoded;
  while (text.find('\n') != std::string_view::npos) take(place, take_until(text, '\n'), true);
  if (!text.empty()) take(place, text, ended);
}

void LineScanner::take(const Place& place, std::string_view text, bool ended) {
  const ParsedLine parsed = parse_line(text);
  if (parsed.error == LineError::none && ended && !opens_journal(place.info, place.position)) {
    return admit(place, parsed.line);
  }
  // Lines that have run together, because CR alone ends them or because the first was cut.
  do {
    const bool has_cr = text.find('\r') != std::string_view::npos;
    std::string_view piece = take_until(text, '\r');
    for (std::size_t inner = 0; (inner = find_inner_line(piece)) != std::string_view::npos;) {
      take_piece(place, piece.substr(0, inner), false);
      piece.remove_prefix(inner);
    }
    take_piece(place, piece, ended || has_cr);
  } while (!text.empty());
}

void LineScanner::take_piece(const Place& place, std::string_view text, bool ended) {
  const SourceInfo& info = place.info;
  const ParsedLine parsed = parse_line(text);
  if (!ended && parsed.error == LineError::blank) return;
  if (!ended && !may_lack_line_end(info.kind)) return take_cut(place, text);

  const bool first = opens_journal(info, place.position);
  const bool may_be_tail = first || info.kind == SourceKind::spill;
  // Before trusting a sound look: the tail of a file name is a file name too.
  if (may_be_tail && joiner_.complete_head(text)) return;
  if (parsed.error == LineError::none) {
    if (first) joiner_.note_clean_start(info);
    // The head of such a file name may be read later, as feeders overlap.
    if (first && !text.starts_with('@')) joiner_.add_tail(info, text, place.now);
    return admit(place, parsed.line);
  }
  if (may_be_tail) joiner_.add_tail(info, text, place.now);
  if (parsed.error == LineError::blank) return;
  report_damage(place,
                fmt::format("{}; skipped{}", describe(parsed.error),
                            may_be_tail ? " unless it completes a line cut by a restart" : ""),
                text);
}

void LineScanner::take_cut(const Place& place, std::string_view text) {
  const std::string_view head = text.substr(0, text.find('\0'));
  report_damage(place,
                head.size() < text.size() ? "a run of NUL bytes; skipped"
                                          : "has no line end; kept in case its other half turns up",
                text);
  if (!head.empty()) joiner_.add_head(place.info, head, place.now);
}

void LineScanner::admit(const Place& place, Line line) {
  if (place.info.kind == SourceKind::peer_backlog) line.peers = place.info.peer;
  line.is_import = !is_live_feed(place.info.kind);
  sink_.admit(line);
}

void LineScanner::report_damage(const Place& place, std::string_view cause, std::string_view text) {
  tick(place.now);
  if (damaged_lines_++ == 0) minute_ends_ = place.now + 60s;
  if (damaged_lines_ > kMaxLoggedLines) return;
  const Position& position = place.position;
  const auto excerpt = text.substr(0, std::min(kMaxExcerpt, text.find("\0\0"sv)));
  log::warning("ME source {}:{}: {}: {}{}", place.info.name,
               position.line != 0 ? fmt::format("{}", position.line)
                                  : fmt::format(" byte {}", position.offset),
               cause, excerpt, excerpt.size() < text.size() ? "..." : "");
}

Instant LineScanner::tick(Instant now) {
  if (now >= minute_ends_) report_unlogged();
  return damaged_lines_ > kMaxLoggedLines ? minute_ends_ : kNever;
}

void LineScanner::report_unlogged() {
  if (damaged_lines_ > kMaxLoggedLines) {
    log::warning("ME source skipped {} more damaged lines", damaged_lines_ - kMaxLoggedLines);
  }
  damaged_lines_ = 0;
}

}  // namespace ringfeed::input

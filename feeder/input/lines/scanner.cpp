#include "feeder/input/lines/scanner.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"

namespace ringfeed::input {
namespace {

using namespace std::string_view_literals;

constexpr std::uint64_t kMostComplaints = 100;  // a minute
constexpr std::size_t kLongestExcerpt = 120;
constexpr std::string_view kTooLong = "longer than the limit of 1 MiB; skipped";

bool opens_journal(const Origin& origin, const Position& position) {
  return position.offset == 0 && origin.kind == Kind::journal;
}

// People leave off the last line end. A program that does has been cut short.
bool may_lack_line_end(Kind kind) {
  return kind == Kind::peer_backlog || kind == Kind::inbox || kind == Kind::batch;
}

}  // namespace

void Scanner::scan(const Origin& origin, std::string_view bytes, bool last, Position& position,
                   Instant now) {
  if (position.encoding == Encoding::unknown) position.encoding = detect_encoding(bytes, last);
  if (position.encoding == Encoding::unknown) return;
  const Place place{origin, position, now};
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

void Scanner::take_unended(const Place& place, std::string_view bytes, bool last) {
  Position& position = place.position;
  std::size_t done = bytes.size();
  if (!position.skipping && bytes.size() >= kWidestWindow) {
    complain(place, bytes.back() == '\0' ? "a run of NUL bytes; skipped" : kTooLong, bytes);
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
    if (nul != std::string_view::npos && (nul > 0 || bytes.size() < kWidestWindow)) done = nul;
  }
  position.offset += done;
}

void Scanner::take_after_hole(const Place& place, std::string_view bytes) {
  const std::size_t nul = bytes.rfind('\0');
  if (nul == std::string_view::npos || place.position.encoding != Encoding::bytes) return;
  const Parsed parsed = parse_line(bytes.substr(nul + 1));
  if (parsed.fault == Fault::none) admit(place, parsed.line);
}

void Scanner::take_raw(const Place& place, std::string_view bytes, bool ended) {
  if (bytes.size() - (bytes.ends_with('\r') ? 1 : 0) > kLongestLine) {
    return complain(place, kTooLong, bytes);
  }
  if (place.position.encoding == Encoding::bytes) return take(place, bytes, ended);
  const auto decoded = to_utf8(bytes, place.position.encoding);
  if (!decoded) return complain(place, "damaged UTF-16 or UTF-32 text; skipped", bytes);
  // Decoding turns a CR into LF.
  std::string_view text = *decoded;
  while (text.find('\n') != std::string_view::npos) take(place, take_until(text, '\n'), true);
  if (!text.empty()) take(place, text, ended);
}

void Scanner::take(const Place& place, std::string_view text, bool ended) {
  const Parsed parsed = parse_line(text);
  if (parsed.fault == Fault::none && ended && !opens_journal(place.origin, place.position)) {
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

void Scanner::take_piece(const Place& place, std::string_view text, bool ended) {
  const Origin& origin = place.origin;
  const Parsed parsed = parse_line(text);
  if (!ended && parsed.fault == Fault::blank) return;
  if (!ended && !may_lack_line_end(origin.kind)) return take_cut(place, text);

  const bool first = opens_journal(origin, place.position);
  const bool may_be_tail = first || origin.kind == Kind::spill;
  // Before trusting a sound look: the tail of a file name is a file name too.
  if (may_be_tail && halves_.complete_head(text)) return;
  if (parsed.fault == Fault::none) {
    if (first) halves_.note_clean_start(origin);
    // The head of such a file name may be read later, as feeders overlap.
    if (first && !text.starts_with('@')) halves_.add_tail(origin, text, place.now);
    return admit(place, parsed.line);
  }
  if (may_be_tail) halves_.add_tail(origin, text, place.now);
  if (parsed.fault == Fault::blank) return;
  complain(place,
           fmt::format("{}; skipped{}", describe(parsed.fault),
                       may_be_tail ? " unless it completes a line cut by a restart" : ""),
           text);
}

void Scanner::take_cut(const Place& place, std::string_view text) {
  const std::string_view head = text.substr(0, text.find('\0'));
  complain(place,
           head.size() < text.size() ? "a run of NUL bytes; skipped"
                                     : "has no line end; kept in case its other half turns up",
           text);
  if (!head.empty()) halves_.add_head(place.origin, head, place.now);
}

void Scanner::admit(const Place& place, Line line) {
  if (place.origin.kind == Kind::peer_backlog) line.peers = place.origin.peer;
  line.is_import = !is_live_feed(place.origin.kind);
  destination_.admit(line);
}

void Scanner::complain(const Place& place, std::string_view cause, std::string_view text) {
  tick(place.now);
  if (complaints_++ == 0) minute_ends_ = place.now + 60s;
  if (complaints_ > kMostComplaints) return;
  const Position& position = place.position;
  const auto excerpt = text.substr(0, std::min(kLongestExcerpt, text.find("\0\0"sv)));
  log::warning("ME source {}:{}: {}: {}{}", place.origin.name,
               position.line != 0 ? fmt::format("{}", position.line)
                                  : fmt::format(" byte {}", position.offset),
               cause, excerpt, excerpt.size() < text.size() ? "..." : "");
}

Instant Scanner::tick(Instant now) {
  if (now >= minute_ends_) report_unlogged();
  return complaints_ > kMostComplaints ? minute_ends_ : kNever;
}

void Scanner::report_unlogged() {
  if (complaints_ > kMostComplaints) {
    log::warning("ME source skipped {} more damaged lines", complaints_ - kMostComplaints);
  }
  complaints_ = 0;
}

}  // namespace ringfeed::input

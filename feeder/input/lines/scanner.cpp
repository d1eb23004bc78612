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

// People often leave the last line end out of a file that they write. In a file that a program
// writes, a missing line end means that the line was cut short.
bool may_lack_line_end(SourceKind kind) {
  return kind == SourceKind::peer_backlog || kind == SourceKind::inbox ||
         kind == SourceKind::one_shot;
}

// Whether a line with one field is certainly whole, and not a fragment of a longer one. A token
// shows by itself where it starts and ends. A file name does not, and the tail of a cut line can
// look like one, so it needs a line end and a kind of file that has no tails. Without a line end, a
// token may have lost the names of its peers, which only a backlog file does not need. For the same
// reason a message-id counts only there. In a live feed, a token alone shows a wrong entry in
// newsfeeds, under which every peer would get every article.
bool is_bare_line(SourceKind kind, std::string_view location, bool ended) {
  if (is_bracketed(location)) return kind == SourceKind::peer_backlog;
  if (location.starts_with('@')) {
    return !is_live_feed(kind) && (ended || kind == SourceKind::peer_backlog);
  }
  return ended && kind != SourceKind::spill && kind != SourceKind::dropped;
}

std::string quoted_for_shell(std::string_view word) {
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''"sv : std::string_view(&c, 1);
  return quoted + "'";
}

}  // namespace

ScanResult LineScanner::scan(const SourceInfo& info, std::string_view bytes, bool last,
                             Position& position, Instant now) {
  if (position.encoding == Encoding::unknown) position.encoding = detect_encoding(bytes, last);
  ScanResult result;
  if (position.encoding == Encoding::unknown) return result;
  const ScanContext context{info, position, now, result};
  const std::size_t unit = unit_size(position.encoding);
  for (;;) {
    const std::size_t end = find_line_end(bytes, position.encoding);
    if (end == std::string_view::npos) break;
    const std::string_view line = bytes.substr(0, end);
    if (position.skipping) {
      position.skipping = false;
      take_after_hole(context, line);
    } else {
      decode_line(context, line, true);
    }
    bytes.remove_prefix(end + unit);
    position.offset += end + unit;
    if (position.line != 0) ++position.line;
  }
  if (!bytes.empty()) take_unended(context, bytes, last);
  return result;
}

ScanResult LineScanner::take_bare_lines(const SourceInfo& info, std::vector<BareLine> lines,
                                        Instant now) {
  ScanResult result;
  for (BareLine& line : lines) {
    const ScanContext context{info, line.position, now, result};
    if (line.message_id) {
      admit(context, {line.location, *line.message_id});
    } else if (!line.is_worth_retrying()) {
      report_damage(context,
                    fmt::format("{}names an article that cannot be sent ({}); skipped",
                                is_live_feed(info.kind) ? "has no message-id, and " : "",
                                line.message_id.error().message),
                    line.location, "each line must name an article that is still stored");
    } else {
      result.bare_lines.push_back(std::move(line));
    }
  }
  return result;
}

// Deals with the bytes after the last line end. They are left for the next call, unless they are
// the end of the source or are too many to be a line.
void LineScanner::take_unended(const ScanContext& context, std::string_view bytes, bool last) {
  Position& position = context.position;
  std::size_t done = bytes.size();
  if (!position.skipping && bytes.size() >= kMaxScanBytes) {
    report_damage(context, bytes.back() == '\0' ? "a run of NUL bytes; skipped" : kTooLong, bytes);
    position.skipping = true;
  }
  if (!position.skipping) {
    if (!last) return;
    decode_line(context, bytes, false);
  } else if (!last) {
    done -= done % unit_size(position.encoding);
    // Skipping stops at the last NUL, since a valid line may follow it.
    const std::size_t nul =
        position.encoding == Encoding::bytes ? bytes.rfind('\0') : std::string_view::npos;
    if (nul != std::string_view::npos && (nul > 0 || bytes.size() < kMaxScanBytes)) done = nul;
  }
  position.offset += done;
}

// `bytes` end a stretch that is being skipped. Whatever follows their last NUL may be a whole line.
void LineScanner::take_after_hole(const ScanContext& context, std::string_view bytes) {
  const std::size_t nul = bytes.rfind('\0');
  if (nul == std::string_view::npos || context.position.encoding != Encoding::bytes) return;
  const ParsedLine parsed = parse_line(bytes.substr(nul + 1));
  if (parsed.error == LineError::none) admit(context, parsed.line);
}

void LineScanner::decode_line(const ScanContext& context, std::string_view bytes, bool ended) {
  if (bytes.size() - (bytes.ends_with('\r') ? 1 : 0) > kMaxLine) {
    report_damage(context, kTooLong, bytes);
    return;
  }
  if (context.position.encoding == Encoding::bytes) {
    take_line(context, bytes, ended);
    return;
  }
  const auto decoded = to_utf8(bytes, context.position.encoding);
  if (!decoded) {
    report_damage(context, "damaged UTF-16 or UTF-32 text; skipped", bytes);
    return;
  }
  // Decoding turns a CR into LF.
  std::string_view text = *decoded;
  while (text.find('\n') != std::string_view::npos)
    take_line(context, take_until(text, '\n'), true);
  if (!text.empty()) take_line(context, text, ended);
}

void LineScanner::take_line(const ScanContext& context, std::string_view text, bool ended) {
  const ParsedLine parsed = parse_line(text);
  if (parsed.error == LineError::none && ended && !opens_journal(context.info, context.position)) {
    admit(context, parsed.line);
    return;
  }
  // The text may hold several lines, either because they end in a bare CR or because innd wrote one
  // straight after the head of another.
  do {
    const bool has_cr = text.find('\r') != std::string_view::npos;
    std::string_view part = take_until(text, '\r');
    for (std::size_t inner = find_inner_line(part); inner != std::string_view::npos;
         inner = find_inner_line(part)) {
      take_part(context, part.substr(0, inner), false);
      part.remove_prefix(inner);
    }
    take_part(context, part, ended || has_cr);
  } while (!text.empty());
}

void LineScanner::take_part(const ScanContext& context, std::string_view text, bool ended) {
  const SourceInfo& info = context.info;
  const ParsedLine parsed = parse_line(text);
  if (!ended && parsed.error == LineError::blank) return;
  if (!ended && !may_lack_line_end(info.kind)) {
    take_head(context, text);
    return;
  }

  const bool first = opens_journal(info, context.position);
  const bool may_be_tail = first || info.kind == SourceKind::spill;
  // This comes first even for text that looks like a valid line. If the cut was within a file name,
  // the tail starts with the rest of that name, which is a valid file name too.
  if (may_be_tail) {
    const bool was_tail = joiner_.complete_head(text);
    if (was_tail) return;
  }
  if (parsed.error == LineError::none) {
    if (first) joiner_.record_clean_start(info);
    // For the same reason it is also kept as a tail, since the older journal may be read later.
    if (first && !text.starts_with('@')) joiner_.add_tail(info, text, context.now);
    admit(context, parsed.line);
    return;
  }
  const bool has_one_field = parsed.error == LineError::no_id ||
                             (parsed.error == LineError::only_id && parsed.line.message_id.empty());
  // The end of a peer's name could pass for a file's name, but never for one with a slash.
  const bool may_end_peer_name =
      first && expects_tails_ && text.find('/') == std::string_view::npos;
  if (has_one_field && !may_end_peer_name && is_bare_line(info.kind, parsed.line.location, ended)) {
    context.result.bare_lines.push_back({std::string(parsed.line.location), context.position});
    return;
  }
  if (may_be_tail) joiner_.add_tail(info, text, context.now);
  if (parsed.error == LineError::blank) return;
  report_damage(context,
                fmt::format("{}; skipped{}", describe(parsed.error),
                            may_be_tail ? " unless it completes a line cut by a restart" : ""),
                text, advice_for(info, parsed));
}

std::string LineScanner::advice_for(const SourceInfo& info, const ParsedLine& parsed) const {
  if (parsed.error == LineError::only_id) {
    return fmt::format("to send it, run: {} resend {} {}", control_command_,
                       info.peer.empty() ? "PEER" : info.peer,
                       quoted_for_shell(parsed.line.location));
  }
  if (parsed.error != LineError::no_id) return {};
  return "to send it, write it with a line end to the peer's backlog file; innd needs Wnm* in "
         "newsfeeds to write whole lines";
}

void LineScanner::take_head(const ScanContext& context, std::string_view text) {
  const std::string_view head = text.substr(0, text.find('\0'));
  report_damage(context,
                head.size() < text.size() ? "a run of NUL bytes; skipped"
                                          : "has no line end; kept in case its other half turns up",
                text);
  if (!head.empty()) joiner_.add_head(context.info, head, context.now);
}

void LineScanner::admit(const ScanContext& context, Line line) {
  if (context.info.kind == SourceKind::peer_backlog) line.peers = context.info.peer;
  line.traffic = is_live_feed(context.info.kind) ? queue::Traffic::live : context.info.import_as;
  line.age = context.info.age;
  sink_.admit(line);
  ++context.result.admitted;
}

void LineScanner::report_damage(const ScanContext& context, std::string_view cause,
                                std::string_view text, std::string_view advice) {
  ++context.result.skipped;
  tick(context.now);
  if (damaged_lines_ == 0) minute_ends_ = context.now + 60s;
  ++damaged_lines_;
  if (damaged_lines_ > kMaxLoggedLines) return;
  const auto excerpt = text.substr(0, std::min(kMaxExcerpt, text.find("\0\0"sv)));
  log::warning("ME source {}: {}: {}{}{}{}", place_of(context.info, context.position), cause,
               excerpt, excerpt.size() < text.size() ? "..." : "", advice.empty() ? "" : "; ",
               advice);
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

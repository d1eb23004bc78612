#include "feeder/input/source.h"

#include <xxhash.h>

#include <array>

#include "common/path.h"
#include "common/text.h"

namespace ringfeed::input {
namespace {

// After so many, bare lines that cannot be looked up no longer hold up the rest of their file.
constexpr unsigned kMaxFailedLookups = 15;
constexpr std::size_t kReadBytes = 64 * kKiB;
constexpr std::uint64_t kNoteVersion = 1;

}  // namespace

std::uint64_t Source::offset_in(std::string_view note) {
  if (parse_integer<std::uint64_t>(take_word(note)) != kNoteVersion) return 0;
  return parse_integer<std::uint64_t>(take_word(note)).value_or(0);
}

Result<> Source::resume(std::string_view note) {
  has_note_ = !note.empty();
  std::array<std::uint64_t, 6> fields{};
  for (auto& field : fields) field = parse_integer<std::uint64_t>(take_word(note)).value_or(0);
  const auto [version, offset, line, encoding, skipping, saved_fingerprint] = fields;
  if (has_note_ && version != kNoteVersion) {
    log::warning("ME source {}: its read position is in an unknown format; starting over",
                 info_.name);
  }
  const bool saved = version == kNoteVersion && encoding <= kMaxEncodingNumber &&
                     saved_fingerprint == fingerprint(offset);
  if (saved) position_ = {offset, line, static_cast<Encoding>(encoding), skipping != 0};
  was_resumed_ = saved;
  Result<> started = start(position_, saved);
  admitted_offset_ = position_.offset;
  return started;
}

bool Source::read_some(LineScanner& scanner, IdLookup& lookup, LineSink& sink,
                       std::span<char> buffer, Instant now) {
  if (has_looked_up_) return finish_lookup(scanner, sink, now);
  if (!scanned_.bare_lines.empty()) {
    start_lookup(lookup);
    return false;
  }
  // The writer is checked before the read. The other way round, it could add a line and finish in
  // between, and that line would be lost.
  const WriterState writer = check_writer(position_, now);
  const Position before = position_;
  closing_ = writer.closing;
  // The second, larger read is made only if the first held no whole line.
  for (const std::size_t size : {kReadBytes, kMaxScanBytes}) {
    const auto count = read(position_.offset, buffer.first(size));
    unreadable_ = !count;
    if (!count) {
      report("read", count.error(), now);
      due_ = now + kRetryPause;
      closing_ = false;
      break;
    }
    if (info_.counts_age) info_.age = age();
    const bool at_end = *count < size;
    finished_ = at_end && writer.complete;
    due_ = at_end ? writer.again : Instant{};
    const bool is_last = finished_ || (at_end && writer.last_line_is_whole);
    record(scanner.scan(info_, {buffer.data(), *count}, is_last, position_, now));
    has_part_of_line_ = position_.offset < before.offset + *count;
    if (at_end || position_.offset != before.offset) break;
  }
  if (!scanned_.bare_lines.empty()) {
    finished_ = false;
    due_ = {};
    return true;
  }
  if (position_ == before && !finished_) return false;
  if (finished_ && !is_live_feed(info_.kind)) log_import();
  save_position(sink);
  return true;
}

void Source::start_lookup(IdLookup& lookup) {
  is_looking_up_ = true;
  // A live feed must not wait while a look-up is tried again.
  auto keep = is_live_feed(info_.kind) ? IdLookup::Keep::in_inbox : IdLookup::Keep::no;
  if (failed_lookups_ >= kMaxFailedLookups) keep = IdLookup::Keep::for_operator;
  lookup.start(std::exchange(scanned_.bare_lines, {}), keep, name_of(info_.name),
               [this](std::vector<BareLine> lines) {
                 scanned_.bare_lines = std::move(lines);
                 is_looking_up_ = false;
                 has_looked_up_ = true;
               });
}

bool Source::finish_lookup(LineScanner& scanner, LineSink& sink, Instant now) {
  has_looked_up_ = false;
  const std::uint64_t admitted_before = scanned_.admitted;
  record(scanner.take_bare_lines(info_, std::move(scanned_.bare_lines), now));
  unreadable_ = !scanned_.bare_lines.empty();
  if (!unreadable_) {
    due_ = {};
    save_position(sink);
    return true;
  }
  ++failed_lookups_;
  const BareLine& failed = scanned_.bare_lines.front();
  report("read the article of",
         {place_of(info_, failed.position) + ": " + failed.message_id.error().message}, now);
  due_ = now + kRetryPause;
  closing_ = false;
  return scanned_.admitted != admitted_before;
}

void Source::record(ScanResult result) {
  scanned_.admitted += result.admitted;
  scanned_.skipped += result.skipped;
  scanned_.bare_lines = std::move(result.bare_lines);
}

void Source::log_import() const {
  const std::string skipped =
      scanned_.skipped > 0 ? ", " + count_of(scanned_.skipped, "line") + " skipped" : "";
  // innreport knows a line with these first words.
  log::notice("ME source reached EOF in {}: {} queued{}{}", info_.name,
              count_of(scanned_.admitted, "article"), skipped,
              was_resumed_ ? " since the restart" : "");
}

void Source::save_position(LineSink& sink) {
  sink.save_note(note_key_, fmt::format("{} {} {} {} {:d} {}", kNoteVersion, position_.offset,
                                        position_.line, static_cast<int>(position_.encoding),
                                        position_.skipping, fingerprint(position_.offset)));
  admitted_offset_ = position_.offset;
  unpublished_ = true;
  has_note_ = true;
}

// By default it is only a checksum, so that a damaged offset cannot make us skip lines.
std::uint64_t Source::fingerprint(std::uint64_t offset) {
  return XXH3_64bits(&offset, sizeof offset);
}

void Source::record_published(queue::Ticket ticket) {
  if (unpublished_) latest_ = {ticket, admitted_offset_};
  unpublished_ = false;
}

bool Source::free_committed(const LineSink& sink, std::vector<Fd>& to_close, Instant now) {
  if (!awaits_commit() || unpublished_ || now < free_after_) return false;
  if (awaited_.offset == 0 || sink.is_durable(latest_.ticket)) awaited_ = latest_;
  if (!sink.is_durable(awaited_.ticket)) return false;
  const bool all = finished_ && awaited_.ticket == latest_.ticket;
  const Result<> freed = all ? remove(to_close) : release(awaited_.offset, to_close);
  awaited_ = latest_;
  if (freed) return all;
  report("remove", freed.error(), now);
  free_after_ = now + kRetryPause;
  return false;
}

void Source::report(std::string_view verb, const Error& error, Instant now) {
  error_ = fmt::format("cannot {} {}", verb, error.message);
  if (log_throttle_.allows(now)) log::error("ME source {}; retrying", error_);
}

}  // namespace ringfeed::input

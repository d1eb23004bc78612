#include "feeder/import/formats/entry_start.h"

#include "feeder/import/formats/lines.h"

namespace ringfeed::importer {
namespace {

constexpr int kMaxStrayEmptyLines = 16;
constexpr int kMaxEnvelopeLines = 16;

// Returns the offset after the lines that the writer has put before the article.
std::uint64_t read_separator(LookAhead& input, EntryStart& start) {
  std::uint64_t at = start.offset;
  if (start.form == Separator::dashes) return at + input.line(at).size();
  if (start.form == Separator::mmdf) {
    at += input.line(at).size();
    const std::uint64_t second = input.after_empty_lines(at, 2);
    start.has_two_delimiters = separator_of(input.line(second)) == Separator::mmdf;
    if (start.has_two_delimiters) at = second + input.line(second).size();
  }
  if (std::string_view line = input.line(at); line.starts_with(kFrom)) {
    at += line.size();
    line.remove_prefix(kFrom.size());
    start.sender = take_word(line);
    start.has_from_line = true;
    // UUCP mail and ImportExportTools keep earlier "From " lines here, quoted.
    for (int kept = 0; kept < kMaxEnvelopeLines && is_quoted_from(input.line(at)); ++kept) {
      at += input.line(at).size();
    }
  }
  if (const auto line = input.line(at); separator_of(line) == Separator::banner) {
    start.has_banner = true;
    at += line.size();
  }
  return at;
}

EntryStart::Content content_of(const HeaderBlock& headers) {
  const bool is_cut = headers.ending == HeaderBlock::Ending::end_of_input;
  if (headers.is_news() || (is_cut && headers.other_lines == 0)) return EntryStart::Content::news;
  return headers.is_message() ? EntryStart::Content::mail : EntryStart::Content::text;
}

}  // namespace

EntryStart read_entry_start(LookAhead& input, std::uint64_t offset) {
  EntryStart start{.offset = offset, .form = separator_of(input.line(offset))};
  start.separator_end = read_separator(input, start);
  const std::uint64_t next = input.after_empty_lines(start.separator_end, kMaxStrayEmptyLines);
  const Separator next_form = separator_of(input.line(next));
  const bool is_separator =
      next_form == start.form ||
      (is_from_line(start.form) && (next_form == Separator::dated || next_form == Separator::bare));
  if (start.form != Separator::none && (is_separator || is_end_of_file(input, next))) {
    start.content = EntryStart::Content::nothing;
    start.headers = {.start = next, .end = next};
    return start;
  }
  start.headers = sample_headers(input, next);
  if (next != start.separator_end && !start.headers.is_complete_news()) {
    start.headers = {.start = start.separator_end, .end = start.separator_end};
  }
  start.content = content_of(start.headers);
  return start;
}

bool is_end_of_file(LookAhead& input, std::uint64_t offset) {
  const std::string_view rest = input.line(offset);
  return rest.empty() || rest == "\x1a";
}

}  // namespace ringfeed::importer

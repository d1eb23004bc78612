#include "feeder/import/formats/header_block.h"

#include <algorithm>

#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/separators.h"

namespace ringfeed::importer {
namespace {

constexpr std::uint64_t kSampledLines = 250;
constexpr std::uint64_t kSampledBytes = 64 * kKiB;

constexpr std::uint32_t kMozillaExpunged = 0x8;
constexpr std::uint32_t kMozillaImapDeleted = 0x200000;
constexpr std::uint32_t kEvolutionDeleted = 0x2;

bool has_flag(std::string_view hex, std::uint32_t flag) {
  return (parse_integer<std::uint32_t>(hex, 16).value_or(0) & flag) != 0;
}

// X-Status has a letter for each flag. Sun's mail readers fill the unused places with "$".
bool has_deleted_letter(std::string_view flags) {
  return flags.find('D') != std::string_view::npos &&
         flags.find_first_not_of("ADFTRON$") == std::string_view::npos;
}

struct Header {
  std::string_view name;
  std::string_view value;

  bool is(std::string_view other) const {
    return name.size() == other.size() && equal_ignoring_case(name, other);
  }
};

void note_reader_header(Header header, HeaderBlock& block) {
  if (header.is("X-Mozilla-Status")) {
    block.is_deleted |= has_flag(header.value, kMozillaExpunged);
  } else if (header.is("X-Mozilla-Status2")) {
    block.is_deleted |= has_flag(header.value, kMozillaImapDeleted);
  } else if (header.is("X-Status")) {
    block.is_deleted |= has_deleted_letter(header.value);
  } else if (header.is("X-Evolution")) {  // UID-FLAGS, and perhaps parameters
    take_until(header.value, '-');
    block.is_deleted |= has_flag(take_until(header.value, ';'), kEvolutionDeleted);
  } else if (!header.is("Status") && !header.is("X-UID") && !header.is("X-GM-THRID") &&
             !header.is("X-Gnus-Article-Number")) {
    return;
  }
  block.has_reader_header = true;
}

void note_header(std::string_view line, HeaderBlock& block) {
  const std::string_view name = trim(take_until(line, ':'));
  Header header{name, trim(line)};
  ++block.headers;
  if (header.is("Newsgroups")) {
    block.has_newsgroups = true;
  } else if (header.is("Path")) {
    block.has_path = true;
  } else if (header.is("Message-ID") || (header.is("Article-I.D.") && !block.id)) {
    block.id = header.value;
    block.has_mail_header = true;
  } else if (header.is("Xref")) {
    block.xref_host = take_word(header.value);
  } else if (header.is("Lines")) {
    block.lines = parse_integer<std::uint64_t>(header.value);
  } else if (header.is("Content-Length")) {
    block.content_length = parse_integer<std::uint64_t>(header.value);
  } else if (header.is("Content-Type")) {
    const std::string_view type = take_until(header.value, '/');
    block.has_mime_parts =
        equal_ignoring_case(type, "multipart") || equal_ignoring_case(type, "message");
  } else if (header.is("Subject")) {
    block.has_mail_header = true;
    block.is_folder_data = header.value.ends_with("-- FOLDER INTERNAL DATA");
  } else if (header.is("From") || header.is("Date") || header.is("To") || header.is("Received")) {
    block.has_mail_header = true;
  } else {
    note_reader_header(header, block);
  }
}

HeaderBlock::Ending read_lines(LookAhead& input, HeaderBlock& block, std::uint64_t most_bytes,
                               std::uint64_t most_lines) {
  for (bool at_line_start = true;;) {
    const std::string_view line = input.line(block.end);
    if (line.empty()) return HeaderBlock::Ending::end_of_input;
    if (at_line_start && block.headers > 0 && is_empty_line(line)) {
      block.end += line.size();
      ++block.line_ends;
      return HeaderBlock::Ending::empty_line;
    }
    if (block.end - block.start > most_bytes || block.line_ends > most_lines) {
      return HeaderBlock::Ending::bound;
    }
    const bool is_cut = line.size() < LookAhead::kLinePiece && !line.ends_with('\n');
    if (at_line_start && !(block.headers > 0 && continues_header(line))) {
      if (!continues_header(line) && starts_with_header(line)) {
        note_header(line, block);
      } else if (!is_cut && (block.headers == 0 || separator_of(line) != Separator::none)) {
        return HeaderBlock::Ending::separator;
      } else if (!is_cut) {
        ++block.other_lines;
      }
    }
    block.end += line.size();
    at_line_start = line.ends_with('\n');
    if (at_line_start) ++block.line_ends;
  }
}

HeaderBlock read_block(LookAhead& input, std::uint64_t offset, std::uint64_t most_bytes,
                       std::uint64_t most_lines) {
  HeaderBlock block{.start = offset, .end = offset};
  block.ending = read_lines(input, block, most_bytes, most_lines);
  if (block.has_newsgroups) block.is_folder_data = false;
  return block;
}

}  // namespace

HeaderBlock sample_headers(LookAhead& input, std::uint64_t offset) {
  return read_block(input, offset, kSampledBytes, kSampledLines);
}

HeaderBlock read_headers(LookAhead& input, std::uint64_t offset, std::uint64_t most_bytes) {
  return read_block(input, offset, most_bytes, most_bytes);
}

}  // namespace ringfeed::importer

#include "feeder/import/formats/detect.h"

#include <array>
#include <string>
#include <utility>

#include "feeder/import/date.h"
#include "feeder/import/formats/lines.h"
#include "feeder/import/formats/mbox.h"

namespace ringfeed::importer {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kDetectionLine = 1024;

constexpr auto kSignatures = std::to_array<std::pair<std::string_view, Format>>({
    {"\x1f\x8b", Format::gzip},
    {"\x1f\x9d", Format::compress},
    {"\3757zXZ", Format::xz},
    {"\x28\xb5\x2f\xfd", Format::zstd},
    {"\x50\x2a\x4d\x18", Format::zstd},  // a skippable frame, with which pzstd starts
    {"PK\3\4", Format::zip},
    {"PK\5\6", Format::zip},  // with no members
    {"\xff\xfe", Format::wide_text},
    {"\xfe\xff", Format::wide_text},
    {"#!", Format::rnews},
});

constexpr auto kUnsupported = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"7z\xbc\xaf", "it is a 7-Zip archive; unpack it first"},
    {"Rar!\x1a", "it is a RAR archive; unpack it first"},
    {"!<arch>\n", "it is an ar archive; unpack it first"},
    {"PK\7\10", "it is a part of a split zip archive; join the parts first"},
    {"\x04\x22\x4d\x18", "it is compressed with lz4; unpack it into --send -"},
    {"LZIP\1", "it is compressed with lzip; unpack it into --send -"},
    {"\x89LZO", "it is compressed with lzop; unpack it into --send -"},
    {"\x5d\0\0"sv, "it is compressed with lzma; unpack it into --send -"},
    {"\x1f\x1e", "it is compressed with pack; unpack it into --send -"},
    {"#! c7unbatch", "it is a 7-bit batch; decode it with INN's c7unbatch first"},
    {"\1\1\1\1", "it is an MMDF mailbox; convert it to mbox"},
    {"BABYL OPTIONS:", "it is a Babyl mailbox; convert it to mbox"},
    {"%PDF-", "it is a PDF document, not news"},
    {"<?xml", "it is XML, not news"},
    {"<!DOCTYPE", "it is a web page, not news; its download may have failed"},
    {"<!doctype", "it is a web page, not news; its download may have failed"},
    {"<html", "it is a web page, not news; its download may have failed"},
});

// "BZh" and the block size are followed by the mark of a block, or by that of the end.
bool is_bzip2(std::string_view start) {
  return start.starts_with("BZh") && start.size() > 4 &&
         (start.substr(4).starts_with("1AY&SY") || start[4] == '\x17');
}

// The tar of the 1980s has no signature. Every tar header has a name that is padded with zero
// bytes, and a checksum in octal, which libarchive will verify.
bool is_tar(std::string_view start) {
  constexpr std::size_t kChecksumAt = 148;
  constexpr std::size_t kChecksumDigits = 6;
  return start.size() >= kChecksumAt + kChecksumDigits && start.find('\0') < kChecksumAt &&
         parse_integer<unsigned>(trim(start.substr(kChecksumAt, kChecksumDigits)), 8);
}

bool is_cpio(std::string_view start) {
  return start.starts_with("\xc7\x71") ||
         (start.starts_with("07070") && start.find('\0') != std::string_view::npos);
}

// Whether `line`, which was read up to an LF, is really several lines that end in CR alone. One
// stray CR is not enough: the text after it must be a header that also ends in CR.
bool has_only_cr_ends(std::string_view line) {
  if (!line.starts_with("#!") && !line.starts_with("From ") && !starts_with_header(line)) {
    return false;
  }
  take_until(line, '\r');
  return starts_with_header(line) && line.find('\r') < trim(line).size();
}

// An article of A News starts with five lines: "A" and its id, groups, path, date and title.
bool is_a_news(ByteReader& input) {
  const std::string_view first = input.peek_line(kDetectionLine);
  if (!first.starts_with('A') || starts_with_header(first)) return false;
  std::size_t ahead = 0;
  for (int line = 1; line <= 3; ++line) ahead += input.peek_line(kDetectionLine, ahead).size();
  const std::string_view fourth = input.peek_line(kDetectionLine, ahead);
  return !starts_with_header(fourth) && parse_date(fourth);
}

}  // namespace

Format detect_format(ByteReader& input) {
  const std::string start(input.peek_line(kDetectionLine));
  for (const auto& [signature, format] : kSignatures) {
    if (start.starts_with(signature)) return format;
  }
  if (is_bzip2(start)) return Format::bzip2;
  if (is_tar(start)) return Format::tar;
  if (starts_with_header(start)) return Format::article;
  return starts_with_mbox(input) ? Format::mbox : Format::other;
}

std::optional<std::string_view> explain_unsupported_format(ByteReader& input) {
  const std::string_view start = input.peek_line(kDetectionLine);
  for (const auto& [signature, explanation] : kUnsupported) {
    if (start.starts_with(signature)) return explanation;
  }
  if (is_tar(start)) return std::nullopt;
  if (is_cpio(start)) return "it is a cpio archive; unpack it first";
  if (has_only_cr_ends(start)) return "its lines end in CR alone; convert them to LF";
  if (is_a_news(input)) {
    return "it is in the A News format, which has no headers; convert it to an RFC 5536 article";
  }
  return std::nullopt;
}

}  // namespace ringfeed::importer

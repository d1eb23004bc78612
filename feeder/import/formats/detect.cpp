#include "feeder/import/formats/detect.h"

#include <array>
#include <string>
#include <utility>

#include "feeder/import/article/a_news.h"
#include "feeder/import/formats/emlx.h"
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
    {"BABYL OPTIONS:", Format::babyl},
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
    {"*mbx*", "it is a mailbox in UW IMAP's mbx format; convert it to mbox with mailutil"},
    {"\xcf\xad\x12\xfe", "it is a folder of Outlook Express; export it as .eml files"},
    {"!BDN", "it is a PST file of Outlook; convert it to mbox with readpst"},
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

// RFC 822 allows a space before the colon.
bool is_from_header(std::string_view line) {
  return line.starts_with("From ") && starts_with_header(line);
}

bool is_a_news(ByteReader& input) {
  constexpr int kLinesBeforeBody = 5;
  if (input.peek(1) != "A") return false;
  std::size_t length = 0;
  for (int line = 0; line < kLinesBeforeBody; ++line) {
    length += input.peek_line(kDetectionLine, length).size();
  }
  return parse_a_news(input.peek(length)).has_value();
}

}  // namespace

Format detect_format(ByteReader& input) {
  const std::string start(input.peek_line(kDetectionLine));
  for (const auto& [signature, format] : kSignatures) {
    if (start.starts_with(signature)) return format;
  }
  if (is_bzip2(start)) return Format::bzip2;
  if (is_tar(start)) return Format::tar;
  if (starts_with_mbox(input) && !is_from_header(start)) return Format::mbox;
  if (starts_with_header(start)) return Format::article;
  if (starts_with_emlx(input)) return Format::emlx;
  return is_a_news(input) ? Format::a_news : Format::other;
}

std::optional<std::string_view> explain_unsupported_format(ByteReader& input) {
  const std::string_view start = input.peek_line(kDetectionLine);
  for (const auto& [signature, explanation] : kUnsupported) {
    if (start.starts_with(signature)) return explanation;
  }
  if (is_tar(start)) return std::nullopt;
  if (is_cpio(start)) return "it is a cpio archive; unpack it first";
  if (has_only_cr_ends(start)) return "its lines end in CR alone; convert them to LF";
  return std::nullopt;
}

}  // namespace ringfeed::importer

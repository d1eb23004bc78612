#include "feeder/config/syntax/text_file.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <optional>

#include "common/fd.h"
#include "common/text.h"

namespace ringfeed::config {
namespace {

using namespace std::string_view_literals;

constexpr char kDosEndOfFile = '\x1a';

// These are decoded here because glibc's iconv loads its decoders from shared libraries, which a
// statically linked program cannot do.
struct WideEncoding {
  std::string_view name;
  std::size_t unit_bytes;
  bool is_big_endian;
};

constexpr WideEncoding kUtf16Le{"UTF-16LE", 2, false};
constexpr WideEncoding kUtf16Be{"UTF-16BE", 2, true};
constexpr WideEncoding kUtf32Le{"UTF-32LE", 4, false};
constexpr WideEncoding kUtf32Be{"UTF-32BE", 4, true};

// Recognises a byte-order mark. Without one, UTF-16 shows as a zero byte beside the first
// character, which is ASCII in any configuration.
std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return kUtf32Le;
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return kUtf32Be;
  if (bytes.starts_with("\xff\xfe")) return kUtf16Le;
  if (bytes.starts_with("\xfe\xff")) return kUtf16Be;
  if (bytes.size() < 2 || (bytes[0] == 0) == (bytes[1] == 0)) return std::nullopt;
  return bytes[0] == 0 ? kUtf16Be : kUtf16Le;
}

std::optional<char32_t> take_unit(std::string_view& bytes, const WideEncoding& encoding) {
  if (bytes.size() < encoding.unit_bytes) return std::nullopt;
  char32_t unit = 0;
  for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
    const std::size_t index = encoding.is_big_endian ? i : encoding.unit_bytes - 1 - i;
    unit = unit << 8 | static_cast<unsigned char>(bytes[index]);
  }
  bytes.remove_prefix(encoding.unit_bytes);
  return unit;
}

// Returns nothing if `bytes` does not start with a whole, valid character.
std::optional<char32_t> take_character(std::string_view& bytes, const WideEncoding& encoding) {
  const auto is_high_surrogate = [](char32_t unit) { return unit >= 0xd800 && unit < 0xdc00; };
  const auto is_low_surrogate = [](char32_t unit) { return unit >= 0xdc00 && unit < 0xe000; };
  const auto first = take_unit(bytes, encoding);
  if (!first || *first > 0x10ffff || is_low_surrogate(*first)) return std::nullopt;
  if (!is_high_surrogate(*first)) return first;
  const auto second = take_unit(bytes, encoding);
  if (encoding.unit_bytes != 2 || !second || !is_low_surrogate(*second)) return std::nullopt;
  return 0x10000 + ((*first - 0xd800) << 10) + (*second - 0xdc00);
}

void append_utf8(std::string& text, char32_t character) {
  constexpr std::array<char32_t, 4> kLeadingBits{0x00, 0xc0, 0xe0, 0xf0};
  const int following = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
  text += static_cast<char>(kLeadingBits[following] | character >> (6 * following));
  for (int shift = 6 * (following - 1); shift >= 0; shift -= 6) {
    text += static_cast<char>(0x80 | (character >> shift & 0x3f));
  }
}

Result<std::string> to_utf8(std::string_view bytes, const WideEncoding& encoding,
                            std::string_view path) {
  std::string text;
  while (!bytes.empty()) {
    const auto character = take_character(bytes, encoding);
    if (!character) {
      return Error{fmt::format("{}:{}: damaged {} text", path, std::ranges::count(text, '\n') + 1,
                               encoding.name)};
    }
    append_utf8(text, *character);
  }
  return text;
}

void end_lines_with_lf(std::string& text) {
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  std::size_t kept = 0;
  for (const char c : text) {
    while (c == '\n' && kept > 0 && text[kept - 1] == '\r') --kept;
    text[kept++] = c;
  }
  text.resize(kept);
}

}  // namespace

Result<std::string> read_from_disk(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode)) {
    return Error{path + ": is a pipe, not a file"};
  }
  auto bytes = read_file(path, kMaxConfigSize);
  if (!bytes && bytes.error().kind == ErrorKind::too_large) {
    return Error{
        fmt::format("{}: larger than the limit of {} MiB", path, kMaxConfigSize.bytes / kMiB),
        ErrorKind::too_large};
  }
  return bytes;
}

Result<std::string> decode_text(std::string bytes, std::string_view path) {
  if (const auto encoding = wide_encoding(bytes)) {
    auto text = to_utf8(bytes, *encoding, path);
    if (!text) return text;
    bytes = std::move(*text);
  }
  if (bytes.starts_with(kByteOrderMark)) bytes.erase(0, kByteOrderMark.size());
  if (bytes.ends_with(kDosEndOfFile)) bytes.pop_back();
  end_lines_with_lf(bytes);
  return bytes;
}

Result<std::string> read_text(const ReadFile& reader, const std::string& path) {
  auto bytes = reader(path);
  return bytes ? decode_text(std::move(*bytes), path) : bytes;
}

}  // namespace ringfeed::config

#include "feeder/input/lines/encoding.h"

#include <algorithm>
#include <array>

#include "feeder/config/syntax/text_file.h"

namespace ringfeed::input {
namespace {

using namespace std::string_view_literals;

struct Wide {
  Encoding encoding;
  std::string_view mark;
  std::string_view line_end;
};

// The longer byte-order marks come first, since that of UTF-32LE starts with that of UTF-16LE.
constexpr std::array kWide{
    Wide{Encoding::utf32le, "\xff\xfe\0\0"sv, "\n\0\0\0"sv},
    Wide{Encoding::utf32be, "\0\0\xfe\xff"sv, "\0\0\0\n"sv},
    Wide{Encoding::utf16le, "\xff\xfe"sv, "\n\0"sv},
    Wide{Encoding::utf16be, "\xfe\xff"sv, "\0\n"sv},
};

bool is_wide(Encoding encoding) {
  return encoding != Encoding::unknown && encoding != Encoding::bytes;
}

const Wide& wide(Encoding encoding) {
  RINGFEED_ASSERT(is_wide(encoding));
  return *std::ranges::find(kWide, encoding, &Wide::encoding);
}

// With no byte-order mark, this many bytes must look like UTF-16. That is enough that a few stray
// NULs cannot make us misread a whole channel.
constexpr std::size_t kSample = 16;

bool has_nul_at_every(std::string_view sample, std::size_t parity) {
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if ((sample[i] == '\0') != (i % 2 == parity)) return false;
  }
  return true;
}

}  // namespace

Encoding detect_encoding(std::string_view start, bool whole) {
  if (start.size() < kSample && !whole) {
    // A short first line is taken as it is, without waiting for more. It may be the tail of a cut
    // line, and as little as its line end.
    const bool plain_line = start.find('\n') != std::string_view::npos &&
                            start.find('\0') == std::string_view::npos && start[0] != '\xff';
    if (!plain_line) return Encoding::unknown;
  }
  for (const Wide& candidate : kWide) {
    if (start.starts_with(candidate.mark)) return candidate.encoding;
  }
  if (start.size() < kSample) return Encoding::bytes;
  if (has_nul_at_every(start.substr(0, kSample), 1)) return Encoding::utf16le;
  if (has_nul_at_every(start.substr(0, kSample), 0)) return Encoding::utf16be;
  return Encoding::bytes;
}

std::size_t unit_size(Encoding encoding) {
  return is_wide(encoding) ? wide(encoding).line_end.size() : 1;
}

std::size_t find_line_end(std::string_view bytes, Encoding encoding) {
  if (!is_wide(encoding)) return bytes.find('\n');
  const std::string_view line_end = wide(encoding).line_end;
  std::size_t at = bytes.find(line_end);
  while (at != std::string_view::npos && at % line_end.size() != 0) {
    at = bytes.find(line_end, at + 1);
  }
  return at;
}

Result<std::string> to_utf8(std::string_view line, Encoding encoding) {
  return config::decode_text(std::string(wide(encoding).mark).append(line), {});
}

}  // namespace ringfeed::input

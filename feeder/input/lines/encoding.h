// Finds line ends in files that an editor saved as UTF-16 or UTF-32, and converts their lines.
// These are pure functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::input {

// The numbers are stored in read positions, and must not change.
enum class Encoding : std::uint8_t {
  unknown = 0,
  bytes = 1,
  utf32le = 2,
  utf32be = 3,
  utf16le = 4,
  utf16be = 5
};
inline constexpr std::uint8_t kMaxEncodingNumber = 5;

// `start` is the start of a source, and `whole` says that there is no more of it. Returns `unknown`
// while more bytes could change the answer.
Encoding detect_encoding(std::string_view start, bool whole);

// The bytes in one code unit, and so in a line end.
std::size_t unit_size(Encoding encoding);

std::size_t find_line_end(std::string_view bytes, Encoding encoding);

// Converts one line from a wide encoding.
Result<std::string> to_utf8(std::string_view line, Encoding encoding);

}  // namespace ringfeed::input

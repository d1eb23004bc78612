// Line ends in files that an editor saved as UTF-16 or UTF-32.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::input {

// Stored in read positions, so the numbers are fixed.
enum class Encoding : std::uint8_t { unknown, bytes, utf32le, utf32be, utf16le, utf16be };

// From the start of a source. Stays unknown while more bytes could change the answer.
Encoding detect_encoding(std::string_view start, bool whole);

// The bytes in one code unit, and so in a line end.
std::size_t unit_size(Encoding encoding);

std::size_t find_line_end(std::string_view bytes, Encoding encoding);

// Converts one line from a wide encoding.
Result<std::string> to_utf8(std::string_view line, Encoding encoding);

}  // namespace ringfeed::input

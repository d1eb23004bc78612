// Tests on single lines, which the readers of several formats share. A line may come with its line
// end. Any thread may call these.
#pragma once

#include <algorithm>
#include <string_view>

#include "common/text.h"

namespace ringfeed::importer {

inline bool is_empty_line(std::string_view line) { return line == "\n" || line == "\r\n"; }

// File names and tokens may hold a colon too, but no header's name has a / or an @ in practice.
inline bool starts_with_header(std::string_view line) {
  const std::size_t colon = line.find(':');
  if (colon == std::string_view::npos) return false;
  const std::string_view name = trim(line.substr(0, colon));
  return !name.empty() && std::ranges::all_of(name, [](char c) {
    return c > ' ' && c < '\x7f' && c != '/' && c != '@';
  });
}

// Whether the line, if it follows a header, is a further line of that header.
inline bool continues_header(std::string_view line) {
  return line.starts_with(' ') || line.starts_with('\t');
}

}  // namespace ringfeed::importer

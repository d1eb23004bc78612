// Small, locale-free helpers for ASCII text. Any thread may call them. A returned view points into
// the argument.
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ringfeed {

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";  // in UTF-8
inline constexpr std::string_view kHexDigits = "0123456789ABCDEF";

constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }

constexpr bool is_letter(char c) { return to_lower(c) >= 'a' && to_lower(c) <= 'z'; }

// Whether the character may be in the name of a peer.
constexpr bool is_peer_name_character(char c) {
  return is_letter(c) || is_digit(c) || c == '.' || c == '-' || c == '_';
}

constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text);
bool equal_ignoring_case(std::string_view a, std::string_view b);

// Removes the first word, and the white space before it, from `text`. Returns the word, which is
// empty if none is left.
std::string_view take_word(std::string_view& text);

// Removes everything up to and including the first `separator`, and returns what stood before it.
// If there is no separator, it takes all of `text`.
std::string_view take_until(std::string_view& text, char separator);

// Writes control characters, Unicode's direction marks and invalid UTF-8 as \xNN, so that foreign
// text stays on its line and cannot steer a terminal.
std::string printable(std::string_view text);

// Removes as much of printable text as surely fits that many columns of a terminal, and returns it.
// Any character from U+1000 on is taken to be two columns wide.
std::string_view take_columns(std::string_view& text, std::size_t columns);

// Two of kHexDigits for each byte.
std::string in_hex(std::string_view bytes);

// "1 article" or "N articles", if `noun` is "article".
std::string count_of(std::uint64_t count, std::string_view noun);

// The whole of `text` as a number, or nothing.
template <class Integer>
std::optional<Integer> parse_integer(std::string_view text, int base = 10) {
  Integer value{};
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value, base);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return value;
}

}  // namespace ringfeed

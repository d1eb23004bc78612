#include "feeder/route/wildmat.h"

#include <algorithm>
#include <bit>
#include <optional>

namespace ringfeed::route {
namespace {

// Removes and returns the first character of `text`, which must not be empty. A byte that starts no
// whole UTF-8 sequence is a character by itself. Characters are not decoded, since UTF-8 sorts as
// its code points do.
std::string_view take_character(std::string_view& text) {
  const auto continues = [](char c) { return (static_cast<unsigned char>(c) & 0xc0) == 0x80; };
  std::size_t length = std::countl_one(static_cast<unsigned char>(text.front()));
  if (length < 2 || length > std::min<std::size_t>(4, text.size()) ||
      !std::all_of(text.begin() + 1, text.begin() + length, continues)) {
    length = 1;
  }
  const std::string_view character = text.substr(0, length);
  text.remove_prefix(length);
  return character;
}

// Removes a set from `pattern`, which starts just after the [, and returns whether the character is
// in it. A set that is never closed holds nothing.
bool take_set(std::string_view& pattern, std::string_view character) {
  const bool negated = pattern.starts_with('^');
  if (negated) pattern.remove_prefix(1);
  const std::size_t end = pattern.find(']', 1);
  if (end == std::string_view::npos) return false;
  std::string_view set = pattern.substr(0, end);
  pattern.remove_prefix(end + 1);

  while (!set.empty()) {
    const std::string_view first = take_character(set);
    std::string_view last = first;
    if (set.size() > 1 && set.front() == '-') {
      set.remove_prefix(1);
      last = take_character(set);
    }
    if (first <= character && character <= last) return !negated;
  }
  return negated;
}

// Removes one element other than * from the pattern, and returns whether it matches the character.
bool take_element(std::string_view& pattern, std::string_view character) {
  const std::string_view element = take_character(pattern);
  if (element == "?") return true;
  if (element == "[") return take_set(pattern, character);
  if (element != "\\") return element == character;
  if (pattern.empty()) return false;
  const std::string_view escaped = take_character(pattern);
  return escaped == character;
}

}  // namespace

bool matches(std::string_view pattern, std::string_view text) {
  // After a mismatch, the latest * takes one more character, and matching resumes behind it. An
  // earlier * never needs to grow, since the latest can take whatever that one could have.
  std::optional<std::string_view> after_star;
  std::string_view after_starred_text;
  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      after_star = pattern;
      after_starred_text = text;
      continue;
    }
    if (!pattern.empty()) {
      const bool is_match = take_element(pattern, take_character(text));
      if (is_match) continue;
    }
    if (!after_star) return false;
    take_character(after_starred_text);
    pattern = *after_star;
    text = after_starred_text;
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

PatternMatch take_pattern_prefix(std::string_view& pattern) {
  PatternMatch match = PatternMatch::wanted;
  if (pattern.starts_with('!')) match = PatternMatch::unwanted;
  if (pattern.starts_with('@')) match = PatternMatch::poison;
  if (match != PatternMatch::wanted) pattern.remove_prefix(1);
  return match;
}

PatternMatch match_list(std::span<const std::string> patterns, std::string_view group) {
  for (auto last = patterns.rbegin(); last != patterns.rend(); ++last) {
    std::string_view pattern = *last;
    const PatternMatch match = take_pattern_prefix(pattern);
    if (matches(pattern, group)) return match;
  }
  return PatternMatch::unwanted;
}

}  // namespace ringfeed::route

// INN's patterns for newsgroup names: * ? [set] [^set] and \, over UTF-8 characters. Any text is
// accepted as a pattern: a malformed one matches nothing. Any thread may call these.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace ringfeed::route {

// Whether the pattern matches the whole of the text. The time is at worst proportional to the
// product of their lengths.
bool matches(std::string_view pattern, std::string_view text);

enum class PatternMatch { unwanted, wanted, poison };

// Removes any ! or @ from the front, and returns what a match of the rest means.
PatternMatch take_pattern_prefix(std::string_view& pattern);

// The last pattern that matches decides: unwanted if it starts with !, poison if it starts with @,
// and otherwise wanted. A group that none matches is unwanted.
PatternMatch match_list(std::span<const std::string> patterns, std::string_view group);

}  // namespace ringfeed::route

// INN's patterns for newsgroup names: * ? [set] [^set] and \, over UTF-8 characters.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace ringfeed::route {

// Whether the pattern covers the whole of the text. Takes at most their lengths multiplied.
bool matches(std::string_view pattern, std::string_view text);

enum class PatternMatch { unwanted, wanted, poison };

// The last pattern that matches decides: unwanted if it starts with !, poison if with @.
PatternMatch match_list(std::span<const std::string> patterns, std::string_view group);

}  // namespace ringfeed::route

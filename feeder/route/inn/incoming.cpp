#include "feeder/route/inn/incoming.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/config/keys/values.h"
#include "feeder/route/wildmat.h"

namespace ringfeed::route {
namespace {

// Removes and returns a word, or a quoted text, which may span lines. Comments count as empty.
std::string_view take_token(std::string_view& text) {
  text = trim(text);
  if (text.starts_with('"')) {
    text.remove_prefix(1);
    return take_until(text, '"');
  }
  if (!text.starts_with('#')) return take_word(text);
  take_until(text, '\n');
  return {};
}

}  // namespace

Incoming Incoming::parse(std::string_view text) {
  Incoming incoming;
  while (!text.empty()) {
    if (!equal_ignoring_case(take_token(text), "patterns:")) continue;
    std::string_view value;
    while (value.empty() && !text.empty()) value = take_token(text);
    std::vector<std::string> patterns = config::split_list(value);
    patterns.insert(patterns.begin(), "*");  // innd accepts a group that no pattern matches
    incoming.pattern_lists_.push_back(std::move(patterns));
  }
  return incoming;
}

// A poison pattern makes innd reject the whole article, so it bears on none that is stored.
bool Incoming::may_bar(std::string_view group) const {
  return std::ranges::any_of(pattern_lists_, [group](const std::vector<std::string>& patterns) {
    return match_list(patterns, group) == PatternMatch::unwanted;
  });
}

}  // namespace ringfeed::route

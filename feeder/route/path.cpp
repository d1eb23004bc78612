#include "feeder/route/path.h"

#include <algorithm>

#include "common/text.h"

namespace ringfeed::route {
namespace {

bool is_name_character(char c) { return is_peer_name_character(c) || c == ':'; }

// Removes and returns the next entry. Any character that cannot be in a name separates entries,
// since RFC 850 allowed others than "!".
std::string_view take_entry(std::string_view& path) {
  const auto* const start = std::find_if(path.begin(), path.end(), is_name_character);
  const auto* const end = std::find_if_not(start, path.end(), is_name_character);
  path = {end, path.end()};
  return {start, end};
}

std::string_view without_tail(std::string_view path) {
  const std::size_t bang = path.rfind('!');
  if (bang != std::string_view::npos) return path.substr(0, bang);
  while (!path.empty() && is_name_character(path.back())) path.remove_suffix(1);
  return path;
}

}  // namespace

bool has_visited(std::string_view path, std::string_view site) {
  path = without_tail(path);
  for (auto entry = take_entry(path); !entry.empty(); entry = take_entry(path)) {
    if (entry.starts_with('.')) {
      // A diagnostic, such as .SEEN.site, names the site that handed the article on.
      entry.remove_prefix(1);
      const std::string_view keyword = take_until(entry, '.');
      if (equal_ignoring_case(keyword, "POSTED")) return false;
    }
    if (equal_ignoring_case(entry, site)) return true;
  }
  return false;
}

}  // namespace ringfeed::route

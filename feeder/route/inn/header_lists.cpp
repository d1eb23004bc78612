#include "feeder/route/inn/header_lists.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/spool/wire.h"

namespace ringfeed::route {
namespace {

bool is_list_separator(char c) { return c == ',' || c == ' ' || c == '\t'; }

template <class IsSeparator>
HeaderList split_header(std::string_view wire, std::string_view name, IsSeparator is_separator) {
  const std::string_view value = spool::header_value(wire, name);
  HeaderList items;
  for (const auto* end = value.begin();;) {
    const auto* const start = std::find_if_not(end, value.end(), is_separator);
    if (start == value.end()) return items;
    end = std::find_if(start, value.end(), is_separator);
    items.emplace_back(start, end);
  }
}

}  // namespace

HeaderList newsgroups_of(std::string_view wire) {
  return split_header(wire, "Newsgroups", is_list_separator);
}

HeaderList filed_groups_of(std::string_view wire) {
  HeaderList groups = split_header(wire, "Xref", is_space);
  if (!groups.empty()) groups.erase(groups.begin());  // the server's name
  for (std::string_view& group : groups) group = group.substr(0, group.find(':'));
  return groups;
}

HeaderList distributions_of(std::string_view wire) {
  return split_header(wire, "Distribution", is_list_separator);
}

HeaderList path_entries_of(std::string_view wire) {
  return split_header(wire, "Path", [](char c) { return !is_peer_name_character(c); });
}

}  // namespace ringfeed::route

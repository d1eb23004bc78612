#include "feeder/route/inn/header_lists.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/spool/wire.h"

namespace ringfeed::route {
namespace {

using spool::is_blank;
using spool::take_field;

bool is_list_separator(char c) { return c == ',' || is_blank(c); }

// Removes from `wire` all up to and including the next header of that name that has a value.
std::string_view take_value(std::string_view& wire, std::string_view name) {
  for (auto field = take_field(wire); !field.empty(); field = take_field(wire)) {
    if (field.size() > name.size() + 2 && field[name.size()] == ':' &&
        equal_ignoring_case(field.substr(0, name.size()), name)) {
      return field.substr(name.size() + (is_blank(field[name.size() + 1]) ? 2 : 1));
    }
  }
  wire = {};
  return {};
}

template <class IsSeparator>
HeaderList split_header(std::string_view wire, std::string_view name, IsSeparator is_separator) {
  const std::string_view value = untrimmed_value(wire, name);
  HeaderList items;
  for (const auto* end = value.begin();;) {
    const auto* const start = std::find_if_not(end, value.end(), is_separator);
    if (start == value.end()) return items;
    end = std::find_if(start, value.end(), is_separator);
    items.emplace_back(start, end);
  }
}

}  // namespace

std::string_view untrimmed_value(std::string_view wire, std::string_view name) {
  return take_value(wire, name);
}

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

HeaderList split_path(std::string_view path) {
  HeaderList entries;
  for (const auto* at = path.begin(); at != path.end();) {
    const auto* const start = std::find_if_not(at, path.end(), is_blank);
    if (start == path.end()) break;
    at = std::find_if_not(start, path.end(), is_peer_name_character);
    entries.emplace_back(start, at);
    if (at != path.end()) ++at;
  }
  return entries;
}

bool may_have_had_bare_lf(std::string_view wire) {
  // innd rejects an article with a line that is no header, or without one of these.
  std::string_view rest = wire;
  for (auto field = take_field(rest); !field.empty(); field = take_field(rest)) {
    const std::size_t end = field.find_first_of(": \t");
    if (end == std::string_view::npos || field[end] != ':') return true;
    if (end + 1 == field.size() || !is_blank(field[end + 1])) return true;
  }
  for (const char* name : {"Path", "From", "Newsgroups", "Subject", "Date", "Message-ID", "Xref"}) {
    if (untrimmed_value(wire, name).empty()) return true;
  }
  // Of two headers with one name, either may have been the end of another line.
  for (const char* name : {"Path", "Newsgroups", "Message-ID", "Control", "Distribution",
                           "Followup-To", "Injection-Info", "X-Trace"}) {
    rest = wire;
    if (!take_value(rest, name).empty() && !take_value(rest, name).empty()) return true;
  }
  return false;
}

}  // namespace ringfeed::route

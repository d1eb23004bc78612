// Reads headers, and splits those that hold lists, exactly as innd does, quirks included. Any
// thread may call these. The results point into the argument, which is in wire form.
#pragma once

#include <string_view>
#include <vector>

namespace ringfeed::route {

using HeaderList = std::vector<std::string_view>;

// All that follows the colon and one space or tab, in the first header of that name in which
// anything does. Unlike spool::header_value() it trims nothing, so white space alone is a value.
std::string_view untrimmed_value(std::string_view wire, std::string_view name);

// In these two, the line end of a folded header counts as text, and so as an item or a part of one.
HeaderList newsgroups_of(std::string_view wire);
HeaderList distributions_of(std::string_view wire);

// The groups in Xref, which are those that innd filed the article in.
HeaderList filed_groups_of(std::string_view wire);

// Splits a value of Path. Unlike has_visited() in path.h, innd gives no meaning to the last entry
// or to diagnostics, and finds an empty entry between two separators.
HeaderList split_path(std::string_view path);

// Whether headers that were stored with LF line ends show signs of an LF that innd took for part of
// a line. They are then no longer the headers that innd read.
bool may_have_had_bare_lf(std::string_view wire);

}  // namespace ringfeed::route

// Splits the headers that hold lists exactly as innd does, quirks included. Any thread may call
// these. The items point into the argument.
#pragma once

#include <string_view>
#include <vector>

namespace ringfeed::route {

using HeaderList = std::vector<std::string_view>;

// In these two, the line end of a folded header counts as text, and so as an item or a part of one.
HeaderList newsgroups_of(std::string_view wire);
HeaderList distributions_of(std::string_view wire);

// The groups in Xref, which are those that innd filed the article in.
HeaderList filed_groups_of(std::string_view wire);

// Unlike has_visited() in path.h, innd gives no meaning to the last entry or to diagnostics.
HeaderList path_entries_of(std::string_view wire);

}  // namespace ringfeed::route

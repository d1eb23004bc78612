// Reads the Path header, as RFC 5537 section 3.6 and RFC 850 define it, so that an article is not
// offered to a site that it has passed through. Any thread may call it.
#pragma once

#include <string_view>

namespace ringfeed::route {

// Whether the header's value `path` names `site`, in any letter case. The last entry names a user,
// and the entries after .POSTED were supplied by the poster, so neither counts.
bool has_visited(std::string_view path, std::string_view site);

}  // namespace ringfeed::route

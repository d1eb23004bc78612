// The one wording for a peer's name that is not known. Any thread may call this.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/result.h"

namespace ringfeed::config {

// The error suggests a name that differs only in letter case, or else lists the first few.
Error unknown_peer(std::string_view name, const std::vector<std::string>& known);

}  // namespace ringfeed::config

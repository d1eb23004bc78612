// Adds a file of lines to the inbox. The feeder reads and removes a file there as soon as it has
// its name, so it is given that name only when it is whole. Any thread may call this, and it waits
// for the disk.
#pragma once

#include <string>
#include <string_view>

#include "common/result.h"

namespace ringfeed::config {

// `writer` names the draft, so two callers that may run at once must differ in it. A file that is
// already called `name` is replaced.
Result<> put_in_inbox(const std::string& inbox, std::string_view writer, std::string_view name,
                      std::string_view lines);

}  // namespace ringfeed::config

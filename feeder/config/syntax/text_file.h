// Configuration files as plain text, however an editor saved them.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::config {

// For innfeed.conf with all that it includes, and for any other one file.
inline constexpr ByteSize kMaxConfigSize{16 * kMiB};

// Gives the bytes of a file. Passed in, so that the whole loader can be fuzzed in memory.
using ReadFile = std::function<Result<std::string>(const std::string& path)>;

// Refuses a named pipe, which could keep the feeder waiting for ever.
Result<std::string> read_from_disk(const std::string& path);

// Turns UTF-16 and UTF-32 into UTF-8, drops the byte-order mark, and ends lines with LF. Other
// bytes stay as they are, since a Latin-1 password or file name must not change on its way out.
// `path` is for the error.
Result<std::string> decode_text(std::string bytes, std::string_view path);

Result<std::string> read_text(const ReadFile& reader, const std::string& path);

}  // namespace ringfeed::config

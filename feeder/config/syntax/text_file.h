// Reads configuration files as plain text, whatever encoding and line ends an editor gave them. Any
// thread may call these functions, and those that read wait for the disk.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::config {

// The limit for innfeed.conf together with all that it includes, and for any other single file.
inline constexpr ByteSize kMaxConfigSize{16 * kMiB};

// Gives the bytes of a file. Passed in, so that the whole loader can be fuzzed in memory.
using ReadFile = std::function<Result<std::string>(const std::string& path)>;

// The usual ReadFile. It refuses a file over kMaxConfigSize, and a named pipe, which could keep the
// feeder waiting for ever.
Result<std::string> read_from_disk(const std::string& path);

// Turns UTF-16 and UTF-32 into UTF-8, drops the byte-order mark, and ends lines with LF. Other
// bytes stay as they are, since a Latin-1 password or file name must not change on its way out.
// `path` is for the error.
Result<std::string> decode_text(std::string bytes, std::string_view path);

// Reads a file and passes it through decode_text().
Result<std::string> read_text(const ReadFile& reader, const std::string& path);

}  // namespace ringfeed::config

// File operations that intake's sources share.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/fd.h"
#include "common/path.h"

namespace ringfeed {

// Sorted names. A folder that does not exist is empty.
Result<std::vector<std::string>> list_folder(const std::string& path);

// Short only at the end of the file. `name` is for the error.
Result<std::size_t> read_at(int fd, std::uint64_t offset, std::span<char> into,
                            std::string_view name);

// Never waits for a named pipe. Fails with ErrorKind::not_regular_file for anything but a regular
// file.
Result<Fd> open_regular(const std::string& path);

// Freeing a large file's blocks takes a while, and happens when its last descriptor closes. So
// the name goes at once, and the descriptor goes to `to_close`, to be closed off the event loop.
Result<> remove_file(const std::string& path, std::vector<Fd>& to_close);

}  // namespace ringfeed

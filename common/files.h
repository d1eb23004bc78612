// Listing folders, and reading and removing the files in them. Any thread may call these, and they
// may wait for the disk.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/fd.h"
#include "common/path.h"

namespace ringfeed {

// Returns the names, sorted and without "." and "..". A folder that does not exist is empty.
Result<std::vector<std::string>> list_folder(const std::string& path);

// Returns how many bytes were read, which is less than fits only at the end of the file. `name` is
// for the error.
Result<std::size_t> read_at(int fd, std::uint64_t offset, std::span<char> into,
                            std::string_view name);

// Opens a file for reading, and never waits for the writer of a named pipe. Fails with
// ErrorKind::not_regular_file for anything but a regular file.
Result<Fd> open_regular(const std::string& path);

// Removes a file, if it is there. Freeing a large file's blocks takes a while, and happens when its
// last descriptor closes. So a descriptor is added to `to_close`, unless that has many already, and
// the caller closes it off the event loop.
Result<> remove_file(const std::string& path, std::vector<Fd>& to_close);

// As `rm -rf`.
Result<> remove_folder(const std::string& path);

}  // namespace ringfeed

// File names. No program here changes its directory, and every name is made absolute as it is read.
//
// Any thread may call these. The last three ask the file system, and so may wait for the disk.
#pragma once

#include <string>
#include <string_view>

namespace ringfeed {

std::string current_directory();

// Returns `name` if it is absolute, and otherwise `name` below `base`, which must be absolute.
// Repeated slashes and "." are removed.
std::string join_path(std::string_view base, std::string_view name);

// INN's rule: as join_path(), but "./" stands for the current directory.
std::string inn_path(std::string_view base, std::string_view name);

// The folder that holds an absolute path, and the last part of a path.
std::string folder_of(std::string_view path);
std::string name_of(std::string_view path);

bool exists(const std::string& path);
bool is_directory(const std::string& path);

// Whether the two are spelt alike, or lead to one file.
bool is_same_file(const std::string& one, const std::string& other);

}  // namespace ringfeed

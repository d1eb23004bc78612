// File names. Nothing changes directory, so every name is made absolute as it is read.
#pragma once

#include <string>
#include <string_view>

namespace ringfeed {

std::string current_directory();

// `name` below `base`, which is absolute, unless `name` is absolute itself.
std::string join_path(std::string_view base, std::string_view name);

// INN's rule: as join_path(), but "./" stands for the current directory.
std::string inn_path(std::string_view base, std::string_view name);

std::string folder_of(std::string_view path);
std::string name_of(std::string_view path);
bool exists(const std::string& path);
bool is_directory(const std::string& path);

// Whether the two are spelt alike, or lead to one file.
bool is_same_file(const std::string& one, const std::string& other);

}  // namespace ringfeed

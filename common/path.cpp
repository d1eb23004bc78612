#include "common/path.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "common/text.h"

namespace ringfeed {

std::string current_directory() {
  std::array<char, PATH_MAX> path{};
  return ::getcwd(path.data(), path.size()) != nullptr ? path.data() : "/";
}

std::string join_path(std::string_view base, std::string_view name) {
  std::string path;
  for (std::string_view rest : {name.starts_with('/') ? std::string_view() : base, name}) {
    while (!rest.empty()) {
      // ".." stays: only the kernel knows where it leads after a symbolic link.
      const std::string_view part = take_until(rest, '/');
      if (!part.empty() && part != ".") path.append("/").append(part);
    }
  }
  return path.empty() ? "/" : path;
}

std::string inn_path(std::string_view base, std::string_view name) {
  return name.starts_with("./") ? join_path(current_directory(), name) : join_path(base, name);
}

std::string folder_of(std::string_view path) {
  if (path.ends_with("/..")) return join_path(path, "..");
  return join_path("/", path.substr(0, path.rfind('/')));
}

std::string name_of(std::string_view path) { return std::string(path.substr(path.rfind('/') + 1)); }

bool exists(const std::string& path) { return ::access(path.c_str(), F_OK) == 0; }

bool is_directory(const std::string& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode);
}

bool is_same_file(const std::string& one, const std::string& other) {
  struct stat a {};
  struct stat b {};
  return one == other || (::stat(one.c_str(), &a) == 0 && ::stat(other.c_str(), &b) == 0 &&
                          a.st_dev == b.st_dev && a.st_ino == b.st_ino);
}

}  // namespace ringfeed

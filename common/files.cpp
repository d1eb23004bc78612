#include "common/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <memory>

namespace ringfeed {

Result<std::vector<std::string>> list_folder(const std::string& path) {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
  if (!folder) {
    if (errno == ENOENT) return names;
    return os_error(path);
  }
  for (;;) {
    errno = 0;
    const dirent* entry = ::readdir(folder.get());
    if (entry == nullptr) break;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  if (errno != 0) return os_error(path);
  std::ranges::sort(names);
  return names;
}

Result<std::size_t> read_at(int fd, std::uint64_t offset, std::span<char> into,
                            std::string_view name) {
  std::size_t done = 0;
  while (done < into.size()) {
    const ssize_t count =
        ::pread(fd, into.data() + done, into.size() - done, static_cast<off_t>(offset + done));
    if (count == 0) break;
    if (count < 0 && errno != EINTR) return os_error(name);
    if (count > 0) done += count;
  }
  return done;
}

Result<Fd> open_regular(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return os_error(path);
  if (!S_ISREG(status.st_mode)) {
    return Error{path + ": not a regular file", ErrorKind::not_regular_file};
  }
  return open_file(path, O_RDONLY | O_NONBLOCK);
}

Result<> remove_file(const std::string& path, std::vector<Fd>& to_close) {
  constexpr std::size_t kMaxToClose = 16;
  if (to_close.size() < kMaxToClose) {
    if (auto held = open_file(path, O_PATH)) to_close.push_back(std::move(*held));
  }
  if (::unlink(path.c_str()) != 0 && errno != ENOENT) return os_error(path);
  return {};
}

Result<> remove_folder(const std::string& path) {
  std::error_code failure;
  std::filesystem::remove_all(path, failure);
  if (failure) return os_error(path, failure.value());
  return {};
}

}  // namespace ringfeed

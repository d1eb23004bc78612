#include "common/fd.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/fs.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <array>
#include <cstdio>
#include <filesystem>
#include <thread>

namespace ringfeed {

Result<Pipe> Pipe::create() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return os_error("pipe");
  return Pipe{Fd(ends[0]), Fd(ends[1])};
}

std::optional<std::size_t> soft_descriptor_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return std::nullopt;
  return limit.rlim_cur;
}

mode_t file_type(int fd) {
  struct stat status {};
  return ::fstat(fd, &status) == 0 ? status.st_mode & S_IFMT : 0;
}

bool is_readable(int fd) {
  pollfd event{.fd = fd, .events = POLLIN};
  return ::poll(&event, 1, 0) > 0;
}

void forbid_copy_on_write(int fd) {
  int flags = 0;
  if (::ioctl(fd, FS_IOC_GETFLAGS, &flags) != 0 || (flags & FS_NOCOW_FL) != 0) return;
  flags |= FS_NOCOW_FL;
  ::ioctl(fd, FS_IOC_SETFLAGS, &flags);
}

Result<Fd> open_file(const std::string& path, int flags, mode_t mode) {
  Fd fd(::open(path.c_str(), flags | O_CLOEXEC, mode));
  if (!fd) return os_error(path);
  return fd;
}

Result<> write_all(int fd, std::string_view data, std::string_view name) {
  while (!data.empty()) {
    const ssize_t count = ::write(fd, data.data(), data.size());
    if (count < 0 && errno != EINTR) return os_error(name);
    if (count > 0) data.remove_prefix(count);
  }
  return {};
}

Result<std::string> read_file(const std::string& path, ByteSize limit) {
  auto fd = open_file(path, O_RDONLY);
  if (!fd) return fd.error();
  std::string text;
  std::array<char, 16 * kKiB> piece;
  for (;;) {
    const ssize_t count = ::read(fd->get(), piece.data(), piece.size());
    if (count == 0) return text;
    if (count < 0 && errno != EINTR) return os_error(path);
    if (count > 0) text.append(piece.data(), count);
    if (text.size() > limit.bytes) {
      return Error{fmt::format("{}: larger than the limit of {} bytes", path, limit.bytes),
                   ErrorKind::too_large};
    }
  }
}

Result<> replace_file(const std::string& path, std::string_view data, Durability durability) {
  const bool synced = durability == Durability::synced;
  const std::string temporary = fmt::format("{}.{}.new", path, ::gettid());
  auto fd = open_file(temporary, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
  if (!fd) return os_error(path, fd.error());
  Result<> result = write_all(fd->get(), data, path);
  if (result && synced && ::fdatasync(fd->get()) != 0) result = os_error(path);
  if (result && std::rename(temporary.c_str(), path.c_str()) != 0) result = os_error(path);
  if (!result) ::unlink(temporary.c_str());
  if (!result || !synced) return result;
  const std::string folder = std::filesystem::path(path).parent_path();
  return sync_directory(folder.empty() ? "." : folder);
}

Result<> make_directories(const std::string& path) {
  std::error_code failure;
  std::filesystem::create_directories(path, failure);
  if (failure) return os_error(path, failure.value());
  return {};
}

Result<> check_can_write_in(const std::string& directory) {
  if (::access((directory + "/.").c_str(), W_OK) == 0) return {};
  const int code = errno;
  const std::string parent = std::filesystem::path(directory).parent_path();
  if (code != ENOENT || parent.empty() || parent == directory) return os_error(directory, code);
  return check_can_write_in(parent);
}

Fd lock_directory(const std::string& path, Duration timeout) {
  auto directory = open_file(path, O_RDONLY | O_DIRECTORY);
  if (!directory) return {};
  const Instant deadline = clock_now() + timeout;
  while (::flock(directory->get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK || clock_now() >= deadline) return {};
    std::this_thread::sleep_for(1ms);
  }
  return std::move(*directory);
}

Result<> sync_directory(const std::string& path) {
  auto fd = open_file(path, O_RDONLY | O_DIRECTORY);
  if (!fd) return fd.error();
  if (::fsync(fd->get()) != 0) return os_error(path);
  return {};
}

}  // namespace ringfeed

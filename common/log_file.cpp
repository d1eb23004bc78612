#include "common/log_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

namespace ringfeed {

Result<> LogFile::append(std::string_view lines) {
  if (!fd_) {
    auto fd = open_file(path_, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY);
    if (!fd) return fd.error();
    fd_ = std::move(*fd);
  }
  return write_all(fd_.get(), lines, path_);
}

void LogFile::shrink(std::uint64_t above_bytes, std::uint64_t keep_bytes) {
  struct stat file {};
  if (::fstat(fd_.get(), &file) != 0) return;
  const auto size = static_cast<std::uint64_t>(file.st_size);
  if (size <= above_bytes || size <= keep_bytes) return;
  // The end is copied to the front of the same file, because other processes have that file open.
  auto fd = open_file(path_, O_RDWR);
  if (!fd) return;
  std::string piece(64 * kKiB, '\0');
  off_t kept = 0;
  bool found_line_start = false;
  for (auto from = static_cast<off_t>(size - keep_bytes);;) {
    const ssize_t count = ::pread(fd->get(), piece.data(), piece.size(), from);
    if (count <= 0) break;
    from += count;
    std::string_view text(piece.data(), count);
    if (!found_line_start) {
      const std::size_t end = text.find('\n');
      found_line_start = end != std::string_view::npos;
      text.remove_prefix(found_line_start ? end + 1 : text.size());
    }
    kept += std::max<ssize_t>(0, ::pwrite(fd->get(), text.data(), text.size(), kept));
  }
  if (::ftruncate(fd->get(), kept) != 0) fd_.reset();
}

}  // namespace ringfeed

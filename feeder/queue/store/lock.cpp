#include "feeder/queue/store/lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <filesystem>

namespace ringfeed::queue {

Result<Lock> Lock::try_acquire(const std::string& path) {
  if (auto made = make_directories(std::filesystem::path(path).parent_path()); !made) {
    return made.error();
  }
  auto fd = open_file(path, O_RDWR | O_CREAT);
  if (!fd && fd.error().kind == ErrorKind::access_denied) {
    return Error{fd.error().message +
                     "; run this as the feeder's user, and if that is you, have root run "
                     "'ringfeed -C', which names the files to give back",
                 ErrorKind::access_denied};
  }
  if (!fd) return fd.error();
  if (::flock(fd->get(), LOCK_EX | LOCK_NB) == 0) return Lock(std::move(*fd));
  if (errno == EWOULDBLOCK) {
    return Error{path + ": another ringfeed holds the queue", ErrorKind::locked};
  }
  return os_error(path);
}

bool Lock::is_held(const std::string& path) {
  const auto fd = open_file(path, O_RDONLY);
  return fd && ::flock(fd->get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace ringfeed::queue

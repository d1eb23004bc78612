#include "feeder/import/formats/file_source.h"

#include <poll.h>
#include <unistd.h>

namespace ringfeed::importer {

Result<std::size_t> FileSource::read(std::span<char> room) {
  constexpr int kPollTimeoutMs = 100;
  while (!collector_.stopping()) {
    pollfd wanted{fd_, POLLIN, 0};
    if (::poll(&wanted, 1, kPollTimeoutMs) == 0) {
      collector_.idle();
      continue;
    }
    const ssize_t count = ::read(fd_, room.data(), room.size());
    if (count >= 0) {
      collector_.count_read(count);
      return static_cast<std::size_t>(count);
    }
    if (errno != EINTR && errno != EAGAIN) return os_error("cannot read");
  }
  return Error{"interrupted", ErrorKind::cancelled};
}

}  // namespace ringfeed::importer

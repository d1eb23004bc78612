// Descriptors, and the few whole-file operations that several modules need.
#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <string>
#include <string_view>
#include <utility>

#include "common/clock.h"
#include "common/result.h"
#include "common/size.h"

namespace ringfeed {

class Fd {
 public:
  Fd() = default;
  explicit Fd(int fd) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(other.release()) {}
  Fd& operator=(Fd&& other) noexcept {
    reset(other.release());
    return *this;
  }
  ~Fd() { reset(); }

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  int release() { return std::exchange(fd_, -1); }
  void reset(int fd = -1) {
    if (fd_ >= 0) ::close(fd_);
    fd_ = fd;
  }

 private:
  int fd_ = -1;
};

// Adds O_CLOEXEC.
Result<Fd> open_file(const std::string& path, int flags, mode_t mode = 0664);

// Resumes after short writes. `name` is for the error.
Result<> write_all(int fd, std::string_view data, std::string_view name);

// Fails with ErrorKind::too_large, without reading on, past `limit`.
Result<std::string> read_file(const std::string& path, ByteSize limit);

enum class Durability { cached, synced };

// Readers see the old file or the new one, never a part.
Result<> replace_file(const std::string& path, std::string_view data, Durability durability);

Result<> make_directories(const std::string& path);

// Whether this process could make files in the directory, after making it if it is not there.
// Nothing is made, and an error names the directory that is in the way.
Result<> check_can_write_in(const std::string& directory);

// Takes flock()'s exclusive lock on a directory, which lasts while the descriptor is open. That is
// invalid if the directory cannot be opened, or the lock was not to be had within `timeout`.
Fd lock_directory(const std::string& path, Duration timeout);

// Makes the creation, renaming and removal of the directory's files survive a power loss.
Result<> sync_directory(const std::string& path);

}  // namespace ringfeed

// An owner for a file descriptor, and the whole-file operations that several modules need.
//
// Any thread may call the functions, and they may wait for the disk. Their errors name the file.
#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/clock.h"
#include "common/result.h"
#include "common/size.h"

namespace ringfeed {

// Closes its descriptor when it is destroyed. It converts to false if it has none.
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

// Both ends have O_CLOEXEC.
struct Pipe {
  static Result<Pipe> create();
  Fd read_end;
  Fd write_end;
};

// How many descriptors the process may have open, if that can be told.
std::optional<std::size_t> soft_descriptor_limit();

// One of S_IFREG, S_IFIFO, S_IFSOCK and the like, or 0 if it cannot be told.
mode_t file_type(int fd);

// Whether a read would return at once.
bool is_readable(int fd);

// Asks btrfs to overwrite the file in place. Otherwise even adding to a block that has been synced
// needs a new block, which a full disk does not have. It works only on an empty file, or on a
// directory, where it holds for the files that are made there from now on.
void forbid_copy_on_write(int fd);

// Adds O_CLOEXEC.
Result<Fd> open_file(const std::string& path, int flags, mode_t mode = 0664);

// Resumes after short writes. `name` is for the error.
Result<> write_all(int fd, std::string_view data, std::string_view name);

// Fails with ErrorKind::too_large as soon as more than `limit` has been read.
Result<std::string> read_file(const std::string& path, ByteSize limit);

// Whether a write must survive a power loss (synced), or only the death of the process (cached).
enum class Durability { cached, synced };

// Writes a temporary file and renames it, so readers see the old file or the new one, never a part.
Result<> replace_file(const std::string& path, std::string_view data, Durability durability);

// As `mkdir -p`.
Result<> make_directories(const std::string& path);

// Whether this process could make files in the directory, after making it if it is not there.
// Nothing is made, and an error names the directory that is in the way.
Result<> check_can_write_in(const std::string& directory);

// Takes flock()'s exclusive lock on a directory, which lasts while the returned descriptor is open.
// Returns no descriptor if the directory cannot be opened, or is still locked after `timeout`.
Fd lock_directory(const std::string& path, Duration timeout);

// Makes the creation, renaming and removal of the directory's files survive a power loss.
Result<> sync_directory(const std::string& path);

}  // namespace ringfeed

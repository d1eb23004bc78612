// Opening and reading files, with or without leave to wait for a disk.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "common/clock.h"
#include "common/fd.h"
#include "common/seccomp.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

// When a call last had to sleep. Shared by a spool's readers.
using LastSleep = std::atomic<Instant>;

// The file calls of one batch. With Wait::no, they answer would_block() rather than sleep.
//
// Some kernels, file systems and seccomp filters cannot promise that. There the ordinary call is
// made for as long as the spool seems to be in memory: once any reader has slept, Wait::no answers
// would_block() until none has for a few seconds.
class Disk {
 public:
  Disk(Wait wait, LastSleep& last_sleep) : wait_(wait), last_sleep_(last_sleep) {}

  bool may_wait() const { return wait_ == Wait::yes; }

  // Read-only. An error names `path`, which is relative to `folder`.
  Result<Fd> open(const std::string& path, int folder = AT_FDCWD);
  Result<Fd> open_folder(const std::string& path);

  // Fills all of `into`. A file that ends first is unusable().
  Result<> read(const Fd& file, std::uint64_t offset, std::span<char> into, std::string_view name);
  Result<SharedBytes> read(const Fd& file, std::uint64_t offset, std::size_t length,
                           std::string_view name);

 private:
  // These return what the system call does, or minus errno.
  long open_once(int folder, const char* path, int flags);
  long read_once(int fd, std::uint64_t offset, std::span<char> into);
  template <class Call>
  long call_that_may_sleep(Call call);

  Error error_of(long returned, std::string_view name) const;

  Wait wait_;
  LastSleep& last_sleep_;
  std::optional<long> sleeps_seen_;
  bool can_open_cached_ = !is_killed_for(OptionalCall::openat2);
  bool can_read_cached_ = true;
  bool can_keep_atime_ = true;
};

// Grows whenever this thread starts a read from a disk, for itself or as read-ahead.
long blocks_read_by_this_thread();

// Anything but a regular file is unusable().
Result<struct stat> stat_regular(const Fd& file, std::string_view name);

}  // namespace ringfeed::spool

// Opens and reads the spool's files, either waiting for the disk or not.
//
// With Wait::no, a call returns would_block() instead of sleeping. It asks the kernel for that,
// with openat2(RESOLVE_CACHED) and preadv2(RWF_NOWAIT).
//
// Some kernels, file systems and seccomp filters do not allow those calls. There, sending every
// read to another thread would be slow, so the ordinary call is made for as long as the spool seems
// to be in memory. Once any reader has slept in such a call, Wait::no returns would_block() until
// no reader has slept for five seconds.
//
// A Disk lasts for one batch, on one thread.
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

// When a file call last had to sleep. All the readers of a spool share it.
using LastSleep = std::atomic<Instant>;

class Disk {
 public:
  Disk(Wait wait, LastSleep& last_sleep) : wait_(wait), last_sleep_(last_sleep) {}

  bool may_wait() const { return wait_ == Wait::yes; }

  // Read-only. An error names `path`, which is relative to `folder`.
  Result<Fd> open(const std::string& path, int folder = AT_FDCWD);
  Result<Fd> open_folder(const std::string& path);

  // Fills all of `into`. A file that ends first is unusable(). `name` is for the error message.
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

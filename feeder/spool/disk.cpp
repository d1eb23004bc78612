#include "feeder/spool/disk.h"

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <limits>

#include "common/thread.h"
#include "feeder/spool/open_how.h"
#include "feeder/spool/read_status.h"

namespace ringfeed::spool {
namespace {

// Only after a call that took longer than this is the kernel asked whether the thread slept.
constexpr Duration kSlowCall = 100us;
// How long after a sleep the spool is taken not to be in memory.
constexpr Duration kColdFor = 5s;

long or_errno(long returned) { return returned < 0 ? -errno : returned; }

bool is_unsupported(long returned) {
  return returned == -EOPNOTSUPP || returned == -ENOSYS || returned == -EINVAL ||
         returned == -EPERM;
}

}  // namespace

// Makes an ordinary system call, and records it in `last_sleep_` if it slept. With Wait::no, it
// returns -EAGAIN instead while the spool is cold.
template <class Call>
long Disk::call_that_may_sleep(Call call) {
  const Instant start = clock_now();
  if (!may_wait() && start < last_sleep_.load(std::memory_order_relaxed) + kColdFor) return -EAGAIN;
  if (!sleeps_seen_) sleeps_seen_ = sleeps_of_this_thread();
  long returned = 0;
  do {
    returned = or_errno(call());
  } while (returned == -EINTR);
  if (const Instant end = clock_now(); end - start > kSlowCall) {
    const long sleeps = sleeps_of_this_thread();
    if (sleeps != sleeps_seen_) last_sleep_.store(end, std::memory_order_relaxed);
    sleeps_seen_ = sleeps;
  }
  return returned;
}

long Disk::open_once(int folder, const char* path, int flags) {
  flags |= O_CLOEXEC;
  if (!may_wait() && can_open_cached_) {
    open_how how{.flags = static_cast<std::uint64_t>(flags), .resolve = kResolveCached};
    const long returned = or_errno(::syscall(SYS_openat2, folder, path, &how, sizeof how));
    // EPERM may be about O_NOATIME and not about openat2(). open() then tries without that flag.
    const bool may_be_about_atime = returned == -EPERM && (flags & O_NOATIME) != 0;
    if (!is_unsupported(returned) || may_be_about_atime) return returned;
    can_open_cached_ = false;
  }
  return call_that_may_sleep([&] { return ::openat(folder, path, flags); });
}

long Disk::read_once(int fd, std::uint64_t offset, std::span<char> into) {
  const auto position = static_cast<off_t>(offset);
  if (!may_wait() && can_read_cached_) {
    const iovec part{into.data(), into.size()};
    const long returned = or_errno(::preadv2(fd, &part, 1, position, RWF_NOWAIT));
    // Linux 5.9 and 5.10 can report an end of file that is only the end of the cache.
    if (returned == 0 || returned == -EINTR) return -EAGAIN;
    if (!is_unsupported(returned)) return returned;
    can_read_cached_ = false;
  }
  return call_that_may_sleep([&] { return ::pread(fd, into.data(), into.size(), position); });
}

Error Disk::error_of(long returned, std::string_view name) const {
  if (returned == -EAGAIN && !may_wait()) return would_block();
  return os_error(name, static_cast<int>(-returned));
}

Result<Fd> Disk::open(const std::string& path, int folder) {
  // Without O_NONBLOCK, opening a FIFO would wait for a writer. Without O_NOATIME, updating the
  // access time can wait for the file system's log; but only a file's owner may use that flag.
  constexpr int kFlags = O_RDONLY | O_NONBLOCK | O_NOCTTY;
  long returned = -EPERM;
  if (can_keep_atime_) returned = open_once(folder, path.c_str(), kFlags | O_NOATIME);
  if (returned == -EPERM) {
    can_keep_atime_ = false;
    returned = open_once(folder, path.c_str(), kFlags);
  }
  if (returned < 0) return error_of(returned, path);
  return Fd(static_cast<int>(returned));
}

Result<Fd> Disk::open_folder(const std::string& path) {
  const long returned =
      open_once(AT_FDCWD, path.empty() ? "." : path.c_str(), O_PATH | O_DIRECTORY);
  if (returned < 0) return error_of(returned, path);
  return Fd(static_cast<int>(returned));
}

Result<> Disk::read(const Fd& file, std::uint64_t offset, std::span<char> into,
                    std::string_view name) {
  const bool in_range = offset <= std::numeric_limits<off_t>::max() - into.size();
  while (!into.empty()) {
    const long count = in_range ? read_once(file.get(), offset, into) : 0;
    if (count < 0) return error_of(count, name);
    if (count == 0) return unusable(fmt::format("{}: ends before byte {}", name, offset + 1));
    offset += count;
    into = into.subspan(count);
  }
  return {};
}

Result<SharedBytes> Disk::read(const Fd& file, std::uint64_t offset, std::size_t length,
                               std::string_view name) {
  SharedBytes bytes = SharedBytes::allocate(length);
  if (auto done = read(file, offset, {bytes.writable(), length}, name); !done) return done.error();
  return bytes;
}

long blocks_read_by_this_thread() {
  rusage usage{};
  ::getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_inblock;
}

Result<struct stat> stat_regular(const Fd& file, std::string_view name) {
  struct stat facts {};
  if (::fstat(file.get(), &facts) != 0) return os_error(name);
  if (!S_ISREG(facts.st_mode)) return unusable(fmt::format("{}: not a regular file", name));
  return facts;
}

}  // namespace ringfeed::spool

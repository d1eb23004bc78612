#include "feeder/spool/disk.h"

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <limits>

#include "feeder/spool/open_how.h"
#include "feeder/spool/verdict.h"

namespace ringfeed::spool {
namespace {

constexpr Duration kSuspiciouslySlow = 100us;
constexpr Duration kColdFor = 5s;

long or_errno(long outcome) { return outcome < 0 ? -errno : outcome; }

bool is_unsupported(long outcome) {
  return outcome == -EOPNOTSUPP || outcome == -ENOSYS || outcome == -EINVAL || outcome == -EPERM;
}

// Counts only the times that the thread gave up the processor, so a busy machine adds none.
long sleeps_of_this_thread() {
  rusage usage{};
  ::getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

}  // namespace

template <class Call>
long Disk::unguarded(Call call) {
  const Instant start = clock_now();
  if (!may_wait() && start < last_sleep_.load(std::memory_order_relaxed) + kColdFor) return -EAGAIN;
  if (!sleeps_seen_) sleeps_seen_ = sleeps_of_this_thread();
  long outcome = 0;
  do {
    outcome = or_errno(call());
  } while (outcome == -EINTR);
  if (const Instant end = clock_now(); end - start > kSuspiciouslySlow) {
    const long sleeps = sleeps_of_this_thread();
    if (sleeps != sleeps_seen_) last_sleep_.store(end, std::memory_order_relaxed);
    sleeps_seen_ = sleeps;
  }
  return outcome;
}

long Disk::open_once(int folder, const char* path, int flags) {
  flags |= O_CLOEXEC;
  if (!may_wait() && can_open_cached_) {
    open_how how{.flags = static_cast<std::uint64_t>(flags), .resolve = kResolveCached};
    const long outcome = or_errno(::syscall(SYS_openat2, folder, path, &how, sizeof how));
    if (!is_unsupported(outcome) || (outcome == -EPERM && (flags & O_NOATIME) != 0)) return outcome;
    can_open_cached_ = false;
  }
  return unguarded([&] { return ::openat(folder, path, flags); });
}

long Disk::read_once(int fd, std::uint64_t offset, std::span<char> into) {
  const auto position = static_cast<off_t>(offset);
  if (!may_wait() && can_read_cached_) {
    const iovec part{into.data(), into.size()};
    const long outcome = or_errno(::preadv2(fd, &part, 1, position, RWF_NOWAIT));
    // Linux 5.9 and 5.10 can report an end of file that is only the end of the cache.
    if (outcome == 0 || outcome == -EINTR) return -EAGAIN;
    if (!is_unsupported(outcome)) return outcome;
    can_read_cached_ = false;
  }
  return unguarded([&] { return ::pread(fd, into.data(), into.size(), position); });
}

Error Disk::error_of(long outcome, std::string_view name) const {
  if (outcome == -EAGAIN && !may_wait()) return would_block();
  return os_error(name, static_cast<int>(-outcome));
}

Result<Fd> Disk::open(const std::string& path, int folder) {
  // Opening a FIFO would wait for a writer, and an access time can wait for the journal. Only a
  // file's owner may leave that time alone.
  constexpr int kFlags = O_RDONLY | O_NONBLOCK | O_NOCTTY;
  long outcome = -EPERM;
  if (can_keep_atime_) outcome = open_once(folder, path.c_str(), kFlags | O_NOATIME);
  if (outcome == -EPERM) {
    can_keep_atime_ = false;
    outcome = open_once(folder, path.c_str(), kFlags);
  }
  if (outcome < 0) return error_of(outcome, path);
  return Fd(static_cast<int>(outcome));
}

Result<Fd> Disk::open_folder(const std::string& path) {
  const long outcome = open_once(AT_FDCWD, path.empty() ? "." : path.c_str(), O_PATH | O_DIRECTORY);
  if (outcome < 0) return error_of(outcome, path);
  return Fd(static_cast<int>(outcome));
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

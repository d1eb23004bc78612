#include "feeder/input/files/other_writers.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <array>
#include <csignal>
#include <ctime>

#include "common/fd.h"
#include "common/files.h"
#include "common/process.h"
#include "common/text.h"

namespace ringfeed::input {
namespace {

Duration read_clock(clockid_t clock) {
  timespec time{};
  ::clock_gettime(clock, &time);
  return from_timespec(time);
}

bool is_innfeed(pid_t pid) {
  const auto name = read_file(fmt::format("/proc/{}/comm", pid), {kKiB});
  return name && name->starts_with("innfeed");
}

}  // namespace

Writers find_writers(int fd) {
  // A read lease is refused while the file is open for writing. If a writer opens it while we hold
  // the lease, the kernel signals us. The default signal, SIGIO, would kill the process.
  ::fcntl(fd, F_SETSIG, SIGURG);
  if (::fcntl(fd, F_SETLEASE, F_RDLCK) != 0) {
    return errno == EAGAIN ? Writers::some : Writers::unknown;
  }
  ::fcntl(fd, F_SETLEASE, F_UNLCK);
  return Writers::none;
}

Duration quiet_for(int fd) {
  struct stat status {};
  if (::fstat(fd, &status) != 0) return {};
  // A time in the future is a wrong clock, not a writer.
  return std::chrono::abs(read_clock(CLOCK_REALTIME) - from_timespec(status.st_mtim));
}

Duration SilenceTimer::silent_for(int fd, Instant now) {
  struct stat status {};
  if (::fstat(fd, &status) != 0) return {};
  if (size_ != status.st_size) since_ = size_ ? now : now - before_;
  size_ = status.st_size;
  return now - since_;
}

Result<std::optional<pid_t>> lock_holder(const std::string& path) {
  std::optional<pid_t> holder;
  auto file = open_regular(path);
  if (!file && (file.error().kind == ErrorKind::not_found ||
                file.error().kind == ErrorKind::not_regular_file))
    return holder;
  if (!file) return file.error();
  std::array<char, 32> text;
  const auto count = read_at(file->get(), 0, text, path);
  if (!count) return count.error();
  // innfeed writes its pid before it links the lock file into place, so a file with no pid is not a
  // lock. Nor is one from before the last boot, whose pid now belongs to some other process. But if
  // that process is an innfeed, the file only looks old because the wall clock has been stepped.
  const auto pid = parse_integer<pid_t>(trim({text.data(), *count}));
  if (pid && is_other_live_process(*pid) &&
      (quiet_for(file->get()) < read_clock(CLOCK_BOOTTIME) + 1h || is_innfeed(*pid))) {
    holder = pid;
  }
  return holder;
}

Result<Position> read_checkpoint(int fd, std::string_view name) {
  std::array<char, 4 * kKiB> bytes;
  const auto count = read_at(fd, 0, bytes, name);
  if (!count) return count.error();
  const std::string_view start(bytes.data(), *count);
  const std::size_t line_end = start.find('\n');
  if (line_end == std::string_view::npos) return Position{};
  const auto offset = parse_integer<std::int64_t>(trim(start.substr(0, line_end)));
  if (!offset || *offset < 0) return Position{};

  const Position second_line{line_end + 1, 2, Encoding::bytes};
  struct stat status {};
  if (::fstat(fd, &status) != 0) return os_error(name);
  const auto resume_at = static_cast<std::uint64_t>(*offset);
  if (resume_at <= second_line.offset || *offset > status.st_size) return second_line;
  char before = '\n';
  if (auto got = read_at(fd, resume_at - 1, {&before, 1}, name); !got) return got.error();
  return Position{resume_at, 0, Encoding::bytes, before != '\n'};
}

}  // namespace ringfeed::input

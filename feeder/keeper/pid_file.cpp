#include "feeder/keeper/pid_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "common/files.h"
#include "common/log.h"
#include "common/process.h"
#include "common/text.h"

namespace ringfeed::keeper {
namespace {

constexpr off_t kPidCount = off_t{1} << 22;  // Linux gives no larger pid
constexpr Duration kLockTimeout = 1s;
constexpr Duration kCheckPeriod = 5s;

// Keeps one feeder from writing between another's look at the file and its change. It is not worth
// a long wait.
Fd lock_folder_of(const std::string& path) { return lock_directory(folder_of(path), kLockTimeout); }

bool is_special(const std::string& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

struct flock byte_range(short type, off_t start, off_t length) {
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = length, .l_pid = 0};
}

}  // namespace

PidFile::PidFile(std::string path) : path_(std::move(path)) {
  // A special file, such as /dev/null, must not be replaced.
  if (is_special(path_)) path_.clear();
  if (path_.empty()) return;
  const Fd lock = lock_folder_of(path_);
  announce();
  if (const auto written = write(::getpid()); !written) {
    log::warning("ME cannot write pid file {}", written.error().message);
  }
}

PidFile::~PidFile() {
  if (path_.empty()) return;
  const Fd lock = lock_folder_of(path_);
  if (named() == ::getpid()) {
    const auto other = other_feeder();
    if (!other || !write(*other)) ::unlink(path_.c_str());
  }
  // Our byte is unlocked while we still hold the folder, so that no other feeder writes our pid.
  folder_.reset();
}

// Takes the lock by which other feeders know of us.
void PidFile::announce() {
  auto folder = open_file(folder_of(path_), O_RDONLY | O_DIRECTORY);
  if (!folder) return;
  auto ours = byte_range(F_RDLCK, first_lock_offset() + ::getpid(), 1);
  ::fcntl(folder->get(), F_OFD_SETLK, &ours);
  folder_ = std::move(*folder);
}

Instant PidFile::repair(Instant now) {
  if (path_.empty()) return kNever;
  if (now < next_check_) return next_check_;
  next_check_ = now + kCheckPeriod;
  const auto names_live_process = [this] {
    const auto pid = named();
    return pid && (*pid == ::getpid() || is_other_live_process(*pid));
  };
  if (names_live_process()) return next_check_;
  const Fd lock = lock_folder_of(path_);
  announce();
  // A failure was logged at the start, or will pass with the full disk or missing folder that
  // causes it.
  if (!names_live_process()) (void)write(::getpid());
  return next_check_;
}

std::optional<pid_t> PidFile::named() const {
  const auto text = read_file(path_, {kKiB});
  return text ? parse_integer<pid_t>(trim(*text)) : std::nullopt;
}

std::optional<pid_t> PidFile::other_feeder() const {
  const off_t first = first_lock_offset();
  auto found = byte_range(F_WRLCK, first, kPidCount);
  if (::fcntl(folder_.get(), F_OFD_GETLK, &found) != 0 || found.l_type == F_UNLCK ||
      found.l_len != 1) {
    return std::nullopt;
  }
  return static_cast<pid_t>(found.l_start - first);
}

off_t PidFile::first_lock_offset() const {
  const std::string name = name_of(path_);
  return static_cast<off_t>(XXH3_64bits(name.data(), name.size()) >> 32) * kPidCount;
}

Result<> PidFile::write(pid_t pid) const {
  const std::string text = fmt::format("{}\n", pid);
  auto replaced = replace_file(path_, text, Durability::cached);
  if (replaced || !is_out_of_space(replaced.error().kind)) return replaced;
  // A full disk has no block for a new file, but the old file has one.
  const auto file = open_file(path_, O_WRONLY | O_NOFOLLOW);
  if (!file || !write_all(file->get(), text, path_)) return replaced;
  if (::ftruncate(file->get(), static_cast<off_t>(text.size())) != 0) return os_error(path_);
  return {};
}

}  // namespace ringfeed::keeper

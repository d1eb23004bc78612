#include "common/file_range.h"

#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <span>
#include <vector>

#include "common/files.h"
#include "common/seccomp.h"
#include "common/size.h"
#include "common/thread.h"

namespace ringfeed {
namespace {

constexpr std::uint64_t kMinBytesToSend = 256 * kMiB;
constexpr std::uint64_t kMinBytesToHold = 128 * kMiB;
constexpr Duration kMinTimeToSend = 30s;
constexpr Duration kMinTimeToHold = 10s;

constexpr Duration kTrustReadyFor = 20ms;
constexpr std::size_t kPagesAtOnce = 1024;

constexpr Duration kSlowSend = 10ms;
constexpr Duration kPauseAfterSlowSend = 30s;

std::atomic<Instant> sending_slow_until{};

std::uint64_t page_bytes() { return static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE)); }

// Sets the low bit of each of `flags` if that page is cached and has been read. The mapping is
// never touched, so it costs no page tables. Returns false on failure.
bool look_at_pages(int fd, std::uint64_t first_page, std::span<unsigned char> flags) {
  const std::size_t length = flags.size() * page_bytes();
  void* pages = ::mmap(nullptr, length, PROT_NONE, MAP_SHARED, fd,
                       static_cast<off_t>(first_page * page_bytes()));
  if (pages == MAP_FAILED) return false;
  const int result = ::mincore(pages, length, flags.data());
  ::munmap(pages, length);
  return result == 0;
}

}  // namespace

bool FileWriter::Margin::allows_sending() const {
  return bytes >= kMinBytesToSend && least >= kMinTimeToSend;
}

bool FileWriter::Margin::allows_holding() const {
  return bytes >= kMinBytesToHold && least >= kMinTimeToHold;
}

FileRange::State FileRange::state(Instant now) const {
  if (writer_ && !writer_->margin(now).allows_holding()) return State::endangered;
  if (now < ready_until_) return State::ready;
  if (!is_cached()) return State::not_cached;
  record_cached(now);
  return State::ready;
}

void FileRange::record_cached(Instant now) const { ready_until_ = now + kTrustReadyFor; }

bool FileRange::is_cached() const {
  const std::uint64_t end = (offset_ + size_ + page_bytes() - 1) / page_bytes();
  std::array<unsigned char, kPagesAtOnce> all_flags;
  for (std::uint64_t page = offset_ / page_bytes(); page < end; page += kPagesAtOnce) {
    const auto flags = std::span(all_flags).first(std::min(end - page, kPagesAtOnce));
    if (!look_at_pages(fd(), page, flags)) return false;
    if (std::ranges::any_of(flags, [](unsigned char flag) { return (flag & 1) == 0; }))
      return false;
  }
  return true;
}

ssize_t FileRange::send(int socket, std::uint64_t from, std::uint64_t to) const {
  const long sleeps_before = sleeps_of_this_thread();
  const Instant start = clock_now();
  auto position = static_cast<off_t>(offset_ + from);
  const ssize_t count = ::sendfile(socket, fd(), &position, to - from);
  const int error = count < 0 ? errno : 0;

  if (error == EINVAL || error == ENOSYS || error == EPERM) {
    sending_slow_until = kNever;
  } else if (clock_now() > start + kSlowSend && sleeps_of_this_thread() != sleeps_before) {
    sending_slow_until = std::max(sending_slow_until.load(), clock_now() + kPauseAfterSlowSend);
  }
  if (count == 0) return -EIO;  // the file has been cut short
  return count < 0 ? -error : count;
}

bool FileRange::is_sending_quick(Instant now) { return now >= sending_slow_until.load(); }

bool FileRange::load() const {
  std::vector<char> scratch(std::min<std::size_t>(size_, 256 * kKiB));
  for (std::size_t done = 0; done < size_;) {
    const auto part = std::span(scratch).first(std::min(scratch.size(), size_ - done));
    const auto count = read_at(fd(), offset_ + done, part, {});
    if (!count || *count < part.size()) return false;
    done += *count;
  }
  return true;
}

// To anyone else, the kernel says that every page is cached, even one far past the end.
bool can_see_cached_pages(const Fd& file) {
  if (is_killed_for(OptionalCall::zero_copy)) return false;
  constexpr std::uint64_t kPastAnyEnd = std::uint64_t{1} << 50;
  std::array<unsigned char, 1> flags{};
  return look_at_pages(file.get(), kPastAnyEnd / page_bytes(), flags) && (flags[0] & 1) == 0;
}

}  // namespace ringfeed

#include "feeder/spool/files/small_files.h"

#include <fcntl.h>
#include <liburing.h>
#include <linux/fs.h>

#include <algorithm>
#include <array>

#include "common/fd.h"
#include "common/result.h"
#include "common/seccomp.h"
#include "feeder/spool/open_how.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

constexpr int kMinPage = 4096;

}  // namespace

struct SmallFiles::Ring {
  using Results = std::array<int, kMaxFiles>;  // one for each slot

  Ring() {
    if (is_killed_for(OptionalCall::io_uring)) return;
    // Both calls need Linux 5.19, which also has everything else that is used here.
    exists = ::io_uring_queue_init(kMaxFiles, &uring,
                                   IORING_SETUP_SUBMIT_ALL | IORING_SETUP_COOP_TASKRUN) == 0;
    works = exists && ::io_uring_register_files_sparse(&uring, kMaxFiles) == 0;
  }
  Ring(const Ring&) = delete;
  ~Ring() {
    if (exists) ::io_uring_queue_exit(&uring);
  }

  // Each step is done for all files before the next begins. That costs less than linking the
  // steps of each file.
  void fetch(int folder, std::span<const std::string> paths) {
    const unsigned count = open(folder, paths, kResolveCached);
    lengths = read_into(texts, count);
    start_lengths = read_into(starts, count);
    finish(count);
  }

  // A read that may not wait still starts the kernel's read-ahead.
  void request(int folder, std::span<const std::string> paths) {
    const unsigned count = open(folder, paths, 0);
    lengths = read_into(texts, count);
    finish(count);
  }

  // Returns the number of slots. That of a file that was not opened is empty, so its further steps
  // fail.
  unsigned open(int folder, std::span<const std::string> paths, std::uint64_t resolve) {
    const auto count = static_cast<unsigned>(paths.size());
    how.resolve = resolve;
    const Results opened = run(count, [&](io_uring_sqe* entry, unsigned slot) {
      ::io_uring_prep_openat2_direct(entry, folder, paths[slot].c_str(), &how, slot);
    });
    if (std::ranges::count(opened, -EPERM) > 0) how.flags &= ~O_NOATIME;  // not their owner
    return count;
  }

  // Closes the files, and learns from their reads whether the file system supports them.
  void finish(unsigned count) {
    run(count, ::io_uring_prep_close_direct);
    if (std::ranges::count(lengths, -EOPNOTSUPP) > 0) works = false;
  }

  template <class Buffers>
  Results read_into(Buffers& buffers, unsigned count) {
    return run(count, [&](io_uring_sqe* entry, unsigned slot) {
      auto& into = buffers[slot];
      ::io_uring_prep_read(entry, static_cast<int>(slot), into.data(), into.size(), 0);
      entry->flags = IOSQE_FIXED_FILE;
      entry->rw_flags = RWF_NOWAIT;
    });
  }

  // Runs one operation for each of the first `count` slots, and waits for all of them.
  template <class Prepare>
  Results run(unsigned count, Prepare prepare) {
    Results results{};
    if (!works) return results;
    for (unsigned slot = 0; slot < count; ++slot) {
      io_uring_sqe* entry = ::io_uring_get_sqe(&uring);
      prepare(entry, slot);
      entry->user_data = slot;
    }
    int pending = ::io_uring_submit_and_wait(&uring, count);
    works = pending == static_cast<int>(count);
    while (pending > 0) {
      io_uring_cqe* done = nullptr;
      const int waited = ::io_uring_wait_cqe(&uring, &done);
      if (waited == -EINTR || waited == -EAGAIN) continue;
      RINGFEED_ASSERT(waited == 0);
      results[done->user_data] = done->res;
      ::io_uring_cqe_seen(&uring, done);
      --pending;
    }
    return results;
  }

  io_uring uring{};
  bool exists = false;
  bool works = false;
  open_how how{.flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_NOATIME};
  Results lengths{};
  Results start_lengths{};
  std::array<std::array<char, kMinPage>, kMaxFiles> starts{};
  std::array<std::array<char, kTooLarge>, kMaxFiles> texts{};
};

SmallFiles::SmallFiles(bool enabled) : enabled_(enabled) {}
SmallFiles::~SmallFiles() = default;

template <class Use>
void SmallFiles::use_ring(Use use) {
  if (!ring_) ring_ = std::make_unique<Ring>();
  use(*ring_);
  enabled_ = ring_->works;
  if (!enabled_) ring_.reset();
}

void SmallFiles::request(int folder, std::span<const std::string> paths) {
  RINGFEED_ASSERT(paths.size() <= kMaxFiles);
  if (enabled_) use_ring([&](Ring& ring) { ring.request(folder, paths); });
  if (enabled_) return;
  for (const std::string& path : paths) {
    const Fd file(::openat(folder, path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (file) ::posix_fadvise(file.get(), 0, kTooLarge, POSIX_FADV_WILLNEED);
  }
}

void SmallFiles::fetch(int folder, std::span<const std::string> paths) {
  RINGFEED_ASSERT(enabled_ && paths.size() <= kMaxFiles);
  use_ring([&](Ring& ring) { ring.fetch(folder, paths); });
}

std::optional<std::string_view> SmallFiles::text(std::size_t index) const {
  if (!ring_) return std::nullopt;
  // A read that stops on a page boundary may have met the end of the cached pages or of the buffer,
  // and not the end of the file.
  const int length = ring_->lengths[index];
  if (length < 0 || length % kMinPage == 0) return std::nullopt;
  const std::string_view text(ring_->texts[index].data(), length);
  const int compared = std::min(length, kMinPage);
  const bool is_unchanged = ring_->start_lengths[index] == compared &&
                            text.starts_with({ring_->starts[index].data(), std::size_t(compared)});
  if (!is_unchanged || (compared < length && find_end_of_headers(text) > kMinPage)) {
    return std::nullopt;
  }
  return text;
}

}  // namespace ringfeed::spool

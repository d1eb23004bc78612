#include "feeder/spool/files/small_files.h"

#include <fcntl.h>
#include <liburing.h>
#include <linux/fs.h>

#include <algorithm>
#include <array>

#include "common/result.h"
#include "common/seccomp.h"
#include "feeder/spool/open_how.h"
#include "feeder/spool/wire.h"

namespace ringfeed::spool {
namespace {

enum FileOperation : unsigned { kOpen, kRead, kReadAgain, kClose, kOperationsPerFile };

constexpr int kMinPage = 4096;

}  // namespace

struct SmallFiles::Ring {
  Ring() {
    if (is_killed_for(OptionalCall::io_uring)) return;
    // Both calls need Linux 5.19, which also has everything else that is used here.
    exists = ::io_uring_queue_init(kOperationsPerFile * kMaxFiles, &uring,
                                   IORING_SETUP_SUBMIT_ALL | IORING_SETUP_COOP_TASKRUN) == 0;
    works = exists && ::io_uring_register_files_sparse(&uring, kMaxFiles) == 0;
  }
  Ring(const Ring&) = delete;
  ~Ring() {
    if (exists) ::io_uring_queue_exit(&uring);
  }

  void prepare(unsigned slot, int folder, const char* path) {
    const auto add = [&](FileOperation operation, unsigned flags, auto fill) {
      io_uring_sqe* entry = ::io_uring_get_sqe(&uring);
      fill(entry);
      entry->flags = flags;
      entry->user_data = slot * kOperationsPerFile + operation;
    };
    add(kOpen, IOSQE_IO_LINK, [&](io_uring_sqe* entry) {
      ::io_uring_prep_openat2_direct(entry, folder, path, &how, slot);
    });
    // A short read counts as a failure, and would cancel the close after an ordinary link.
    const auto add_read = [&](FileOperation operation, std::span<char> into) {
      add(operation, IOSQE_FIXED_FILE | IOSQE_IO_HARDLINK, [&](io_uring_sqe* entry) {
        ::io_uring_prep_read(entry, static_cast<int>(slot), into.data(), into.size(), 0);
        entry->rw_flags = RWF_NOWAIT;
      });
    };
    add_read(kRead, texts[slot]);
    add_read(kReadAgain, starts[slot]);
    add(kClose, 0, [&](io_uring_sqe* entry) { ::io_uring_prep_close_direct(entry, slot); });
  }

  void collect(int count) {
    while (count > 0) {
      io_uring_cqe* done = nullptr;
      const int waited = ::io_uring_wait_cqe(&uring, &done);
      if (waited == -EINTR || waited == -EAGAIN) continue;
      RINGFEED_ASSERT(waited == 0);
      const auto operation = done->user_data % kOperationsPerFile;
      results[done->user_data / kOperationsPerFile][operation] = done->res;
      if (operation == kRead && done->res == -EOPNOTSUPP) works = false;
      if (operation == kOpen && done->res == -EPERM) how.flags &= ~O_NOATIME;  // not their owner
      ::io_uring_cqe_seen(&uring, done);
      --count;
    }
  }

  io_uring uring{};
  bool exists = false;
  bool works = false;
  open_how how{.flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_NOATIME, .resolve = kResolveCached};
  std::array<std::array<int, kOperationsPerFile>, kMaxFiles> results{};
  std::array<std::array<char, kMinPage>, kMaxFiles> starts{};
  std::array<std::array<char, kTooLarge>, kMaxFiles> texts{};
};

SmallFiles::SmallFiles(bool enabled) : enabled_(enabled) {}
SmallFiles::~SmallFiles() = default;

void SmallFiles::fetch(int folder, std::span<const std::string> paths) {
  RINGFEED_ASSERT(enabled_ && paths.size() <= kMaxFiles);
  if (!ring_) ring_ = std::make_unique<Ring>();
  if (ring_->works) {
    for (unsigned slot = 0; slot < paths.size(); ++slot) {
      ring_->prepare(slot, folder, paths[slot].c_str());
    }
    const auto operations = static_cast<int>(kOperationsPerFile * paths.size());
    const int submitted = ::io_uring_submit_and_wait(&ring_->uring, operations);
    ring_->collect(submitted);
    if (submitted != operations) ring_->works = false;
  }
  enabled_ = ring_->works;
  if (!enabled_) ring_.reset();
}

std::optional<std::string_view> SmallFiles::text(std::size_t index) const {
  if (!ring_) return std::nullopt;
  // A read that stops on a page boundary may have met the end of the cached pages or of the buffer,
  // and not the end of the file.
  const int length = ring_->results[index][kRead];
  if (length < 0 || length % kMinPage == 0) return std::nullopt;
  const std::string_view text(ring_->texts[index].data(), length);
  const int compared = std::min(length, kMinPage);
  const bool is_unchanged = ring_->results[index][kReadAgain] == compared &&
                            text.starts_with({ring_->starts[index].data(), std::size_t(compared)});
  if (!is_unchanged || (compared < length && find_end_of_headers(text) > kMinPage)) {
    return std::nullopt;
  }
  return text;
}

}  // namespace ringfeed::spool

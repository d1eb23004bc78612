#include "common/io/ring.h"

#include <sys/mman.h>

#include "common/seccomp.h"
#include "common/size.h"

namespace ringfeed::io {
namespace {

constexpr unsigned kEntries = 2048;
constexpr unsigned kFewEntries = 128;  // for when RLIMIT_MEMLOCK has no room for more
constexpr unsigned kCompletionsPerEntry = 4;

// The kernel uses the buffers in rotation, so each reply goes to memory that has not been touched
// for a long time. They are few and small enough for one huge page.
constexpr std::size_t kBufferCount = 512;
constexpr std::size_t kMappingBytes = 2 * kMiB;
constexpr std::size_t kListBytes = kBufferCount * sizeof(io_uring_buf);
constexpr std::size_t kBufferBytes = 4 * kKiB - 64;
static_assert(kListBytes + kBufferCount * kBufferBytes <= kMappingBytes);

constexpr unsigned kNeededFeatures =
    IORING_FEAT_NODROP | IORING_FEAT_SUBMIT_STABLE | IORING_FEAT_FAST_POLL | IORING_FEAT_EXT_ARG;

Error unavailable(int code) {
  Error error = os_error("io_uring is not available", code);
  if (code == EPERM || code == ENOSYS) {
    error.message += " (a seccomp profile, such as Docker's, or kernel.io_uring_disabled)";
  }
  return error;
}

}  // namespace

Result<std::unique_ptr<Ring>> Ring::create() {
  if (is_killed_for(OptionalCall::io_uring)) {
    return Error{"io_uring is not available: a seccomp filter answers it with SIGSYS"};
  }
  auto ring = std::make_unique<Ring>();
  int result = -EINVAL;
  // One unknown flag fails the whole call, so the flags of Linux 6.1 are tried first, then those of
  // 5.19, and then none.
  for (const unsigned flags :
       {IORING_SETUP_SUBMIT_ALL | IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN,
        IORING_SETUP_SUBMIT_ALL | IORING_SETUP_COOP_TASKRUN, 0U}) {
    result = ring->set_up(kEntries, flags);
    if (result == -ENOMEM) result = ring->set_up(kFewEntries, flags);
    if (result != -EINVAL) break;
  }
  // A seccomp profile may allow a ring to be made, but not entered.
  if (result == 0) result = io_uring_get_events(ring->get());
  if (result < 0) return unavailable(-result);
  if ((ring->ring_.features & kNeededFeatures) != kNeededFeatures) {
    return Error{"io_uring is not available: it needs Linux 5.11 or later"};
  }
  return ring;
}

int Ring::set_up(unsigned entries, unsigned flags) {
  io_uring_params parameters{};
  parameters.flags = flags | IORING_SETUP_CQSIZE;
  parameters.cq_entries = entries * kCompletionsPerEntry;
  const int result = io_uring_queue_init_params(entries, &ring_, &parameters);
  open_ = result == 0;
  return result;
}

Ring::~Ring() {
  if (open_) io_uring_queue_exit(&ring_);
  if (mapping_ != nullptr) ::munmap(mapping_, kMappingBytes);
}

bool Ring::provide_buffers() {
  void* memory =
      ::mmap(nullptr, kMappingBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return false;
  mapping_ = static_cast<char*>(memory);
  ::madvise(memory, kMappingBytes, MADV_HUGEPAGE);

  io_uring_buf_reg request{};
  request.ring_addr = reinterpret_cast<std::uintptr_t>(memory);
  request.ring_entries = kBufferCount;
  request.bgid = kBufferGroup;
  if (io_uring_register_buf_ring(&ring_, &request, 0) != 0) return false;
  for (std::size_t index = 0; index < kBufferCount; ++index) recycle_buffer(index);
  return true;
}

char* Ring::buffer(std::uint16_t index) const {
  return mapping_ + kListBytes + index * kBufferBytes;
}

void Ring::recycle_buffer(std::uint16_t index) {
  auto* list = reinterpret_cast<io_uring_buf_ring*>(mapping_);
  io_uring_buf_ring_add(list, buffer(index), kBufferBytes, index, kBufferCount - 1, 0);
  io_uring_buf_ring_advance(list, 1);
}

}  // namespace ringfeed::io

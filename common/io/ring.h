// An io_uring with the best set-up that the running kernel takes, and its receive buffers.
//
// Only the thread that created it may use it.
#pragma once

#include <liburing.h>

#include <cstdint>
#include <memory>

#include "common/result.h"

namespace ringfeed::io {

class Ring {
 public:
  static constexpr std::uint16_t kBufferGroup = 0;

  // Fails, with a message for the operator, if io_uring is forbidden or the kernel is too old.
  static Result<std::unique_ptr<Ring>> create();

  Ring() = default;
  Ring(const Ring&) = delete;
  ~Ring();

  io_uring* get() { return &ring_; }

  // Gives the kernel receive buffers that all sockets share, so that an idle socket holds none.
  // Returns false if that fails, as it does before Linux 5.19.
  bool provide_buffers();

  // A completion names the buffer that the kernel has filled. Recycle it once it has been read.
  char* buffer(std::uint16_t index) const;
  void recycle_buffer(std::uint16_t index);

 private:
  // Returns 0 or a negated errno.
  int set_up(unsigned entries, unsigned flags);

  io_uring ring_{};
  bool open_ = false;
  char* mapping_ = nullptr;  // the kernel's list of free buffers, and then the buffers
};

}  // namespace ringfeed::io

// An io_uring with the best set-up that the running kernel takes, and its receive buffers.
#pragma once

#include <liburing.h>

#include <cstdint>
#include <memory>

#include "common/result.h"

namespace ringfeed::io {

class Ring {
 public:
  static constexpr std::uint16_t kBufferGroup = 0;

  // Only the calling thread may use it.
  static Result<std::unique_ptr<Ring>> create();

  Ring() = default;
  Ring(const Ring&) = delete;
  ~Ring();

  io_uring* get() { return &ring_; }

  // Gives the kernel buffers that all sockets share, so that an idle socket holds none.
  // False before Linux 5.19.
  bool provide_buffers();
  char* buffer(std::uint16_t index) const;
  void recycle_buffer(std::uint16_t index);

 private:
  int set_up(unsigned entries, unsigned flags);

  io_uring ring_{};
  bool open_ = false;
  char* mapping_ = nullptr;  // the kernel's list of free buffers, and then the buffers
};

}  // namespace ringfeed::io

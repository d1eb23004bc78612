#pragma once

#include <string>

#include "common/fd.h"

namespace ringfeed::queue {

// The right to change the queue. The kernel frees it when its holder dies, so it is never stale.
class Lock {
 public:
  // Fails with ErrorKind::locked while another process holds it.
  static Result<Lock> try_acquire(const std::string& path);

  // Whether some process holds it. This makes no file, and holds up a rival for only a moment.
  static bool is_held(const std::string& path);

 private:
  explicit Lock(Fd fd) : fd_(std::move(fd)) {}
  Fd fd_;
};

}  // namespace ringfeed::queue

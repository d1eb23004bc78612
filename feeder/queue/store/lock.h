// The right to change the queue, which one process has at a time: a worker, or a tool when no
// worker runs. It is an flock() on a file. The kernel frees it when its holder dies, so it is never
// stale. Any thread may take it, and it lasts as long as the Lock.
#pragma once

#include <string>

#include "common/fd.h"

namespace ringfeed::queue {

class Lock {
 public:
  // Fails with ErrorKind::locked while another process holds it.
  static Result<Lock> try_acquire(const std::string& path);

  // Whether some process holds it. This creates no file. It takes a shared lock for a moment,
  // during which a try_acquire() fails.
  static bool is_held(const std::string& path);

 private:
  explicit Lock(Fd fd) : fd_(std::move(fd)) {}
  Fd fd_;
};

}  // namespace ringfeed::queue

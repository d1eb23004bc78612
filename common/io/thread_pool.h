// A Background whose threads start when jobs wait for them, and end after 30 idle seconds.
//
// Jobs start in the order given, so a pool of one thread runs them in that order. If the pool has
// no thread and cannot start one, the jobs run on the loop's thread.
//
// Destruction discards the waiting jobs, and no `then` runs afterwards. It does not wait for
// running jobs, which may be stuck on a disk or a name server.
//
// Only the thread of the loop behind `mailbox` may use the pool, and each `then` runs there.
#pragma once

#include <cstddef>
#include <memory>

#include "common/background.h"
#include "common/io/event_loop.h"

namespace ringfeed::io {

class ThreadPool final : public Background {
 public:
  enum class Priority { normal, low };

  // `name` is as for start_thread().
  ThreadPool(const char* name, std::size_t max_threads, std::shared_ptr<Mailbox> mailbox,
             Priority priority = Priority::normal);
  ThreadPool(const ThreadPool&) = delete;
  ~ThreadPool() override;

  void run(std::function<void()> job, std::function<void()> then) override;

 private:
  struct Shared;
  std::shared_ptr<Shared> shared_;
};

}  // namespace ringfeed::io

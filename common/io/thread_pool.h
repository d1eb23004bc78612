#pragma once

#include <cstddef>
#include <memory>

#include "common/background.h"
#include "common/io/event_loop.h"

namespace ringfeed::io {

// Threads that start when jobs wait for them, and end when idle. Destruction discards waiting
// jobs and does not wait for running ones, which may be stuck on a disk or a name server.
// No `then` runs afterwards. `name` must outlive the threads, as a literal does.
class ThreadPool final : public Background {
 public:
  ThreadPool(const char* name, std::size_t max_threads, std::shared_ptr<Mailbox> mailbox);
  ThreadPool(const ThreadPool&) = delete;
  ~ThreadPool() override;

  void run(std::function<void()> job, std::function<void()> then) override;

 private:
  struct Shared;
  std::shared_ptr<Shared> shared_;
};

}  // namespace ringfeed::io

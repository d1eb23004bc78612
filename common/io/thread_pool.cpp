#include "common/io/thread_pool.h"

#include <condition_variable>
#include <mutex>
#include <system_error>
#include <unordered_map>

#include "common/log.h"
#include "common/ring_queue.h"
#include "common/thread.h"

namespace ringfeed::io {
namespace {

constexpr Seconds kIdleTimeout = 30s;

}  // namespace

// The threads share this, since they may outlive the pool.
struct ThreadPool::Shared : std::enable_shared_from_this<Shared> {
  struct PoolJob {
    std::uint64_t number = 0;
    std::function<void()> work;
  };

  // Runs jobs until the pool closes, or none has come for `timeout`.
  void work(Seconds timeout) {
    std::unique_lock lock(mutex);
    while (wake.wait_for(lock, timeout, [this] { return closed || !jobs.empty(); }) && !closed) {
      PoolJob job = jobs.pop_front();
      ++busy;
      lock.unlock();
      std::exchange(job.work, nullptr)();
      lock.lock();
      --busy;
      lock.unlock();
      mailbox->post(
          [self = shared_from_this(), number = job.number] { self->run_callback(number); });
      lock.lock();
    }
    --threads;
  }

  void run_callback(std::uint64_t number) {
    std::unique_lock lock(mutex);
    const auto then = callbacks.extract(number);
    lock.unlock();
    if (then && then.mapped()) then.mapped()();
  }

  // The caller has already counted the new thread in `threads`.
  void add_thread() {
    try {
      start_thread(name, [self = shared_from_this()] {
        if (self->priority == Priority::low) lower_priority();
        self->work(kIdleTimeout);
      }).detach();
    } catch (const std::system_error& failure) {
      std::unique_lock lock(mutex);
      if (log_throttle.allows(clock_now())) {
        log::warning("ME cannot start a {} thread: {}", name, failure.what());
      }
      // With no thread at all, a loop that blocks is better than a job that never runs.
      if (threads > 1) {
        --threads;
      } else {
        mailbox->post([self = shared_from_this()] { self->work(0s); });
      }
    }
  }

  const char* name = nullptr;
  std::size_t max_threads = 0;
  Priority priority = Priority::normal;
  std::shared_ptr<Mailbox> mailbox;

  std::mutex mutex;  // guards what follows
  std::condition_variable wake;
  RingQueue<PoolJob> jobs;
  // Each job's `then`, by its number. These are kept apart from the jobs, so that what they own is
  // never destroyed on a pool thread.
  std::unordered_map<std::uint64_t, std::function<void()>> callbacks;
  std::uint64_t next_job_number = 0;
  std::size_t threads = 0;
  std::size_t busy = 0;
  bool closed = false;
  log::Throttle log_throttle;
};

ThreadPool::ThreadPool(const char* name, std::size_t max_threads, std::shared_ptr<Mailbox> mailbox,
                       Priority priority)
    : shared_(std::make_shared<Shared>()) {
  shared_->name = name;
  shared_->max_threads = max_threads;
  shared_->priority = priority;
  shared_->mailbox = std::move(mailbox);
}

ThreadPool::~ThreadPool() {
  std::unique_lock lock(shared_->mutex);
  shared_->closed = true;
  // These are destroyed after the lock has been released.
  const auto jobs = std::exchange(shared_->jobs, {});
  const auto callbacks = std::exchange(shared_->callbacks, {});
  lock.unlock();
  shared_->wake.notify_all();
}

void ThreadPool::run(std::function<void()> job, std::function<void()> then) {
  Shared& pool = *shared_;
  std::unique_lock lock(pool.mutex);
  const std::uint64_t number = pool.next_job_number++;
  pool.jobs.push_back({number, std::move(job)});
  pool.callbacks.emplace(number, std::move(then));
  const bool needs_thread =
      pool.busy + pool.jobs.size() > pool.threads && pool.threads < pool.max_threads;
  if (needs_thread) ++pool.threads;
  lock.unlock();
  pool.wake.notify_one();
  if (needs_thread) pool.add_thread();
}

}  // namespace ringfeed::io

// A thread that does one file's writing, so that those who have something to write never wait for
// the disk. The log, the article log and the status file each have one.
//
// What waits to be written is a single value of type `Pending`, which callers change under a lock
// through update(). The thread takes the whole value, leaves an empty one in its place, and writes
// with the lock released. So all the updates that come during one write are taken together by the
// next. The caller's update decides what a slow disk costs: a log appends lines up to a bound and
// counts the rest, whereas the status file replaces the version that was waiting.
//
// A write to a dead disk may never return, and must not hold up the exit. The thread is therefore
// never joined, flush() has a time limit, and `write` must own everything that it uses.
//
// Any thread may call any method.
#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <utility>

#include "common/clock.h"
#include "common/thread.h"

namespace ringfeed {

template <class Pending>
class BackgroundWriter {
 public:
  using Write = std::function<void(const Pending&)>;

  // `thread_name` is as for start_thread(). Calls of `write` never overlap.
  BackgroundWriter(const char* thread_name, Write write) : thread_name_(thread_name) {
    shared_->write = std::move(write);
  }
  BackgroundWriter(const BackgroundWriter&) = delete;

  // Does not wait. The thread writes what is still pending, and then ends.
  ~BackgroundWriter() {
    const std::lock_guard lock(shared_->mutex);
    shared_->is_stopping = true;
    shared_->changed.notify_all();
  }

  // Calls `change(Pending&)` under the lock, and has the result written. The first update starts
  // the thread. If that fails, std::system_error is thrown, the change stays pending, and the next
  // update tries again.
  template <class Change>
  void update(const Change& change) {
    const std::lock_guard lock(shared_->mutex);
    change(shared_->pending);
    shared_->has_pending = true;
    if (!shared_->has_thread) {
      start_thread(thread_name_, [shared = shared_] { shared->run(); }).detach();
      shared_->has_thread = true;
    }
    shared_->changed.notify_all();
  }

  // Writes what is pending on the caller's thread, for a caller whose update() has thrown. Other
  // threads' calls wait meanwhile. It does nothing once there is a thread.
  void write_without_thread() {
    const std::lock_guard lock(shared_->mutex);
    if (shared_->has_pending && !shared_->has_thread) shared_->write(shared_->take_pending());
  }

  // Waits, for a second at most, until every update so far is written.
  void flush() {
    std::unique_lock lock(shared_->mutex);
    shared_->changed.wait_for(lock, 1s,
                              [this] { return !shared_->has_pending && !shared_->is_writing; });
  }

 private:
  // The thread shares this, since it may outlive the BackgroundWriter.
  struct Shared {
    void run() {
      std::unique_lock lock(mutex);
      for (;;) {
        changed.wait(lock, [this] { return has_pending || is_stopping; });
        if (!has_pending) return;
        is_writing = true;
        {
          const Pending taken = take_pending();
          lock.unlock();
          write(taken);
        }
        lock.lock();
        is_writing = false;
        changed.notify_all();
      }
    }

    Pending take_pending() {
      has_pending = false;
      return std::exchange(pending, Pending());
    }

    Write write;

    std::mutex mutex;  // guards what follows
    std::condition_variable changed;
    Pending pending{};
    bool has_pending = false;
    bool has_thread = false;
    bool is_writing = false;
    bool is_stopping = false;
  };

  const char* const thread_name_;
  const std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
};

}  // namespace ringfeed

// The sender threads, of which there are as many as the `threads` key says, and the spool that they
// read. A peer's id decides which thread feeds it. Only the main thread uses this class.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "feeder/sender/sender_thread.h"

namespace ringfeed::sender {

class SenderPool {
 public:
  SenderPool(std::shared_ptr<queue::Queue> queue, report::ArticleLog& article_log)
      : queue_(std::move(queue)), article_log_(article_log) {}

  // Starts the threads, or replaces them or their spool as the settings require. Before it ends old
  // threads, it calls `stop_peers`. After a failure nothing has changed. After success, call
  // push_settings() before any peer starts.
  Result<> configure(const std::shared_ptr<const config::Settings>& settings,
                     const std::function<void()>& stop_peers);
  // Gives the threads the settings of the last configure(), and the limits that follow from the
  // number of peers.
  void push_settings(const peer::ResourceLimits& limits);

  // Ends the threads. After this thread_of() must not be called, and the two calls below it do
  // nothing.
  void stop() { threads_.clear(); }

  SenderThread& thread_of(queue::PeerId peer) {
    owner_.check();
    RINGFEED_ASSERT(!threads_.empty());
    return *threads_[number(peer) % threads_.size()];
  }
  void post_to_all(const SenderThread::Job& job);
  // Runs the job on one thread after another, and waits for each.
  void call_on_all(const SenderThread::Job& job);

  // "uring" or "epoll".
  const std::string& io_backend() const { return io_backend_; }
  const std::shared_ptr<spool::Spool>& spool() const { return spool_; }

 private:
  using Threads = std::vector<std::unique_ptr<SenderThread>>;

  std::shared_ptr<spool::Spool> spool_for(const config::Settings& settings) const;
  Result<Threads> start_threads(const config::Settings& settings,
                                const std::shared_ptr<spool::Spool>& spool);

  std::shared_ptr<queue::Queue> queue_;
  report::ArticleLog& article_log_;
  std::shared_ptr<const config::Settings> settings_;
  std::shared_ptr<spool::Spool> spool_;
  std::string io_backend_;
  Threads threads_;
  ThreadOwner owner_;
};

}  // namespace ringfeed::sender

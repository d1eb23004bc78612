// A thread that feeds some of the peers. It has its own event loop, network and spool reader, and
// never waits for a disk. Sender threads share no lock or counter that is touched for each offer.
//
// The main thread owns the SenderThread, and reaches the peers only by sending it jobs.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "common/io/thread_pool.h"
#include "feeder/net/socket_network.h"
#include "feeder/report/article_log.h"
#include "feeder/sender/peer_scheduler.h"

namespace ringfeed::sender {

// All that a sender thread works with. It is made, used and destroyed on that thread.
class SenderState {
 public:
  SenderState(std::unique_ptr<io::EventLoop> loop, std::shared_ptr<queue::Queue> queue,
              std::shared_ptr<spool::Spool> spool, report::ArticleLog& article_log);

  void configure(const config::Settings& settings, const peer::ResourceLimits& limits);
  void set_spool(std::shared_ptr<spool::Spool> spool) { cache_.set_spool(std::move(spool)); }
  PeerScheduler& peers() { return scheduler_; }
  // Passes the peers' changes to the queue, to be committed soon.
  void submit_changes() { queue_.submit(); }
  // The same, and the queue chooses when to commit them.
  void submit_routine_changes() { queue_.step(); }

 private:
  friend class SenderThread;

  void run();
  void log_outcome(std::string_view peer, peer::Outcome outcome, const queue::Entry& entry,
                   std::string_view reason);

  std::unique_ptr<io::EventLoop> loop_;
  io::ThreadPool queue_readers_;
  io::ThreadPool spool_readers_;
  net::SocketNetwork network_;
  queue::Client queue_;
  peer::ArticleCache cache_;
  PeerScheduler scheduler_;

  report::ArticleLog& article_log_;
  std::string article_log_lines_;  // of this pass of the loop
  bool logs_articles_ = false;
  bool logs_missing_ = false;
  bool is_stopping_ = false;
};

class SenderThread {
 public:
  // Returns once the thread's event loop exists. `article_log` must outlive the thread.
  static Result<std::unique_ptr<SenderThread>> start(io::Backend backend,
                                                     const std::shared_ptr<queue::Queue>& queue,
                                                     const std::shared_ptr<spool::Spool>& spool,
                                                     report::ArticleLog& article_log);
  // Waits while the thread submits its last changes to the queue and closes its connections.
  ~SenderThread();

  io::Backend backend() const { return backend_; }

  // Jobs run on the sender thread, in the order given.
  using Job = std::function<void(SenderState&)>;
  void post(Job job);
  // Also waits for the job. That is never long, as the thread waits for nothing but its loop.
  void call(const Job& job);

 private:
  std::thread thread_;
  SenderState* state_ = nullptr;
  std::shared_ptr<io::Mailbox> mailbox_;
  io::Backend backend_{};
};

}  // namespace ringfeed::sender

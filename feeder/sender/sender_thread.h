// A thread that feeds its share of the peers, with its own ring, network and spool reader.
// Lanes share nothing for each offer.
#pragma once

#include <functional>
#include <future>
#include <thread>

#include "common/io/thread_pool.h"
#include "feeder/net/socket_network.h"
#include "feeder/report/article_log.h"
#include "feeder/sender/peer_scheduler.h"

namespace ringfeed::sender {

// What a lane works with. It lives and dies on the lane's thread.
struct SenderState {
  SenderState(std::unique_ptr<io::EventLoop> own_loop, std::shared_ptr<queue::Queue> queue,
              std::shared_ptr<spool::Spool> spool, report::ArticleLog& log);

  void configure(const config::Settings& settings, const peer::ResourceLimits& shares);
  void run();

  std::unique_ptr<io::EventLoop> loop;
  io::ThreadPool queue_readers;
  io::ThreadPool spool_readers;
  net::SocketNetwork network;
  queue::Client ledger;
  peer::ArticleCache articles;
  peer::Context context;
  PeerScheduler scheduler;
  report::ArticleLog& article_log;
  std::string article_log_lines;
  bool is_stopping = false;
};

class SenderThread {
 public:
  static Result<std::unique_ptr<SenderThread>> start(io::Backend backend,
                                                     const std::shared_ptr<queue::Queue>& queue,
                                                     const std::shared_ptr<spool::Spool>& spool,
                                                     report::ArticleLog& article_log);

  // Closes its connections, and submits what it has settled.
  ~SenderThread();

  io::Backend backend() const { return backend_; }

  // Jobs run on the lane's thread, in order.
  using Job = std::function<void(SenderState&)>;
  void post(Job job);

  // Waits for the job, which is never long: a lane waits for nothing but its loop.
  void call(const Job& job);

 private:
  std::thread thread_;
  SenderState* workshop_ = nullptr;
  std::shared_ptr<io::Mailbox> mailbox_;
  io::Backend backend_{};
};

}  // namespace ringfeed::sender

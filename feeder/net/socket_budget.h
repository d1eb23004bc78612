// Shares the process's limit on descriptors among the connections of all sender threads.
//
// With many peers and a low limit, connections could take every descriptor. The feeder could then
// open no article and write no queue, so none of those connections would be of any use. The budget
// therefore keeps a reserve for the spool, the queue, the journal, logs, look-ups and the control
// socket, and gives out only the rest, as one permit for each connection.
//
// When no permit is left, requests wait in one queue, and are granted in order as permits are
// destroyed. The budget never takes a permit back. When the first request has to wait it notifies
// every holder, and each peer decides which connections to close, so that peers take turns.
//
// Any thread may call the budget. It must outlive its permits, each of which stays on one thread.
#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "common/io/event_loop.h"
#include "common/log.h"
#include "feeder/net/link.h"

namespace ringfeed::net {

class SocketBudget {
 public:
  // The process's own budget, whose limit is the soft RLIMIT_NOFILE.
  static SocketBudget& of_process();

  // `descriptor_limit` is asked at each request, so the limit may change while we run.
  explicit SocketBudget(std::function<std::size_t()> descriptor_limit);

  // Each sender thread has descriptors of its own, which add to the reserve.
  void add_thread() { ++threads_; }
  void remove_thread() { --threads_; }

  // These are as Network::request_socket() and the two calls that follow it. `changed` is called
  // through `mailbox`, which must be that of the permit's thread.
  std::unique_ptr<SocketPermit> request(std::shared_ptr<io::Mailbox> mailbox,
                                        std::function<void()> changed);
  bool has_spare() const { return has_spare_; }
  bool is_short() const { return is_short_; }

 private:
  class Permit;

  std::size_t capacity() const;
  void release(Permit& permit);
  void grant_waiting(const Permit* requester);

  const std::function<std::size_t()> descriptor_limit_;
  std::atomic<std::size_t> threads_ = 0;
  std::atomic<bool> has_spare_ = true;
  std::atomic<bool> is_short_ = false;

  std::mutex mutex_;  // guards the rest, and changes to the two flags above
  std::list<Permit*> holders_;
  std::list<Permit*> waiting_;
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::net

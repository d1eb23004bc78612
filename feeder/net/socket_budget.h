// Shares the limit on descriptors among the connections of all threads, and keeps a reserve that
// they may not take: for the spool, the queue, the journal, logs, look-ups and the control socket.
//
// Each connection holds a permit. When none is left, requests wait in one queue, and every holder
// is told, so that those who can do without theirs give them up.
#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "common/io/event_loop.h"
#include "common/log.h"
#include "feeder/net/link.h"

namespace ringfeed::net {

// Any thread may call it. It must outlive its permits, each of which stays on one thread.
class SocketBudget {
 public:
  // The one that goes by RLIMIT_NOFILE.
  static SocketBudget& of_process();

  // `descriptor_limit` is asked at each request, so the limit may change while we run.
  explicit SocketBudget(std::function<std::size_t()> descriptor_limit);

  // Each sender thread has descriptors of its own, which add to the reserve.
  void add_thread() { ++threads_; }
  void remove_thread() { --threads_; }

  // As in Network. `changed` is called through `mailbox`.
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

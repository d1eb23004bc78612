// The part of the event loop that the io_uring and epoll backends share. Like the loop, it is for
// one thread.
//
// A busy feeder adds many short commands to each socket between two waits, and a send for each
// would cost far too much. So a request such as flush() does not go to the kernel. It only changes
// the socket's Descriptor record and marks it dirty. A pass then has these steps:
//
//   1. Update each dirty record: let its owner add to the outbox (before_send), and have the
//      backend ask the kernel for whatever the record's state calls for (arm).
//   2. Wait for an event, the next timer or the caller's deadline. There is no wait if step 1 has
//      left a record dirty, or if a posted call is waiting. After gather_until(), the first part of
//      the wait is for the mailbox alone.
//   3. Run the handlers for the kernel's events (dispatch).
//   4. Run the posted calls, including any that step 3 has posted, and then the timers that are
//   due.
//
// Each send thus gathers all that the handlers and the caller have added since the last one.
//
// An outbox with pieces to be spliced is sent in step 1 with plain calls, on either backend.
// io_uring could splice them, but only on a kernel thread, which costs two more wake-ups.
//
// A record ends when its connection closes or fails, or when its owner releases it. It is freed in
// step 1, once it has been released and the kernel has nothing armed for it. It is never freed
// under a running handler, which is why a handler may destroy any Stream or Registration.
#pragma once

#include <optional>
#include <vector>

#include "common/io/descriptor.h"
#include "common/io/loop_mailbox.h"
#include "common/io/timers.h"
#include "common/splicer.h"
#include "common/thread.h"

namespace ringfeed::io {

class Reactor : public EventLoop {
 public:
  Reactor(const Reactor&) = delete;
  ~Reactor() override;

  std::unique_ptr<Stream> connect(Fd socket, const sockaddr* address, socklen_t length,
                                  StreamEvents& events) final;
  std::unique_ptr<Stream> adopt(Fd socket, StreamEvents& events) final;
  std::unique_ptr<Registration> watch(int fd, std::function<void()> ready) final;
  std::unique_ptr<Registration> at(Instant time, std::function<void()> call) final;
  std::shared_ptr<Mailbox> mailbox() final { return mailbox_; }
  void run_once(Instant deadline) final;
  void gather_until(Instant time) final { gather_until_ = time; }
  Instant now() const final { return now_; }

 protected:
  static constexpr std::size_t kMaxVectors = 1024;  // the kernel's UIO_MAXIOV

  explicit Reactor(Fd event_fd);

  // Asks the kernel for what the descriptor's state calls for.
  virtual void arm(Descriptor& descriptor) = 0;
  // The descriptor has just ended. The backend stops its events and closes its socket, now or in
  // later calls of arm(), and sets `armed` to 0 once the kernel has finished with it.
  virtual void disarm(Descriptor& descriptor) = 0;
  // Gives the kernel what arm() has prepared, if it has not got that already.
  virtual void submit() {}
  // Waits for events. With no `limit`, it waits for as long as it takes.
  virtual void wait(std::optional<Duration> limit) = 0;
  // Runs the handlers for the events that wait() found.
  virtual void dispatch() = 0;

  // A backend's destructor calls this first.
  void close_mailbox();

  const DescriptorTable& descriptors() const { return descriptors_; }
  void mark_dirty(Descriptor& descriptor);
  void update_dirty();

  // A backend reports through these what the kernel has done, and they tell the descriptor's owner.
  // Each `result` is a count of bytes or a negated errno.
  void finish_connect(Descriptor& descriptor);
  void finish_send(Descriptor& descriptor, ssize_t result);
  void finish_receive(Descriptor& descriptor, const char* bytes, ssize_t result);
  void end(Descriptor& descriptor, int error);

  // These make plain system calls, which never block. send_now() returns a `result` as above.
  static ssize_t send_now(const Descriptor& descriptor, int flags = 0);
  void receive_now(Descriptor& descriptor);

 private:
  class StreamHandle;
  class WatchHandle;

  Descriptor& add_socket(Fd socket, Descriptor::State state, StreamEvents& events);
  void await_events(Instant deadline);
  void update(Descriptor& descriptor);
  void send_spliced(Descriptor& descriptor);
  void release(Descriptor& descriptor);

  Timers timers_;
  std::vector<DescriptorId> dirty_;
  std::vector<DescriptorId> updating_;  // what dirty_ held when update_dirty() began
  DescriptorTable descriptors_;
  std::shared_ptr<LoopMailbox> mailbox_;
  Splicer splicer_;
  std::unique_ptr<Registration> wake_watch_;
  SharedBytes input_;  // the buffer of receive_now()
  Instant now_ = clock_now();
  Instant gather_until_{};
  ThreadOwner owner_;
};

// How the io_uring backend receives. Where the kernel lacks multishot receive, the backend polls
// even if it was asked for `multishot`.
enum class RingReceive { multishot, polled };

Result<std::unique_ptr<EventLoop>> create_uring_loop(RingReceive receive);
Result<std::unique_ptr<EventLoop>> create_epoll_loop();

// The descriptor that a Reactor's constructor takes.
Result<Fd> create_event_fd();

}  // namespace ringfeed::io

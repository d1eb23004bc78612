// What the two backends share: the order of a turn, and the life of a channel.
//
// Requests only mark a channel. The kernel hears of them at the start of the next turn, so each
// send gathers all that the handlers and the caller have added since the last one. Channels are
// freed at that point too, and never under a running handler.
#pragma once

#include <optional>
#include <vector>

#include "common/io/descriptor.h"
#include "common/io/loop_mailbox.h"
#include "common/io/timers.h"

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
  void turn(Instant deadline) final;
  Instant now() const final { return now_; }

 protected:
  static constexpr std::size_t kMaxVectors = 1024;  // the kernel's UIO_MAXIOV

  explicit Reactor(Fd event_fd);

  // Asks the kernel for what the channel's state calls for.
  virtual void arm(Descriptor& descriptor) = 0;
  // The channel has just ended. It is freed once it is released and no longer armed.
  virtual void disarm(Descriptor& descriptor) = 0;
  // With no `limit`, waits for as long as it takes.
  virtual void wait(std::optional<Duration> limit) = 0;
  virtual void dispatch() = 0;

  // A backend's destructor calls this first.
  void close_mailbox();

  const DescriptorTable& descriptors() const { return descriptors_; }
  void mark_dirty(Descriptor& descriptor);
  void update_dirty();

  // Each `result` is a count of bytes or a negated errno.
  void finish_connect(Descriptor& descriptor);
  void finish_send(Descriptor& descriptor, ssize_t result);
  void finish_receive(Descriptor& descriptor, const char* bytes, ssize_t result);
  void end(Descriptor& descriptor, int error);

  // Plain system calls, which never block.
  static ssize_t send_now(const Descriptor& descriptor);
  void receive_now(Descriptor& descriptor);

 private:
  class StreamHandle;
  class WatchHandle;

  Descriptor& add_socket(Fd socket, Descriptor::State state, StreamEvents& events);
  void update(Descriptor& descriptor);
  void release(Descriptor& descriptor);

  Timers timers_;
  std::vector<DescriptorId> dirty_;
  std::vector<DescriptorId> updating_;
  DescriptorTable descriptors_;
  std::shared_ptr<LoopMailbox> mailbox_;
  std::unique_ptr<Registration> wake_watch_;
  SharedBytes input_;
  Instant now_ = clock_now();
};

// How the ring receives. Where the kernel lacks multishot receive, it polls instead.
enum class RingReceive { multishot, polled };

Result<std::unique_ptr<EventLoop>> create_uring_loop(RingReceive receive);
Result<std::unique_ptr<EventLoop>> create_epoll_loop();

// The descriptor that a Reactor's constructor takes.
Result<Fd> create_event_fd();

}  // namespace ringfeed::io

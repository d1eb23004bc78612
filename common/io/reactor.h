// What the two backends share: the order of a turn, and the life of a channel.
//
// Requests only mark a channel. The kernel hears of them at the start of the next turn, so each
// send gathers all that the handlers and the caller have added since the last one. Channels are
// freed at that point too, and never under a running handler.
#pragma once

#include <optional>
#include <vector>

#include "common/io/channel.h"
#include "common/io/inbox.h"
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
  std::shared_ptr<Mailbox> mailbox() final { return inbox_; }
  void turn(Instant deadline) final;
  Instant now() const final { return now_; }

 protected:
  static constexpr std::size_t kMaxVectors = 1024;  // the kernel's UIO_MAXIOV

  explicit Reactor(Fd event_fd);

  // Asks the kernel for what the channel's state calls for.
  virtual void arm(Channel& channel) = 0;
  // The channel has just ended. It is freed once it is released and no longer armed.
  virtual void disarm(Channel& channel) = 0;
  // With no `limit`, waits for as long as it takes.
  virtual void wait(std::optional<Duration> limit) = 0;
  virtual void dispatch() = 0;

  // A backend's destructor calls this first.
  void close_mailbox();

  const ChannelTable& channels() const { return channels_; }
  void list(Channel& channel);
  void tend_listed();

  // Each `result` is a count of bytes or a negated errno.
  void finish_connect(Channel& channel);
  void finish_send(Channel& channel, ssize_t result);
  void finish_receive(Channel& channel, const char* bytes, ssize_t result);
  void end(Channel& channel, int error);

  // Plain system calls, which never block.
  static ssize_t send_now(const Channel& channel);
  void receive_now(Channel& channel);

 private:
  class StreamHandle;
  class WatchHandle;

  Channel& add_socket(Fd socket, Channel::State state, StreamEvents& events);
  void tend(Channel& channel);
  void release(Channel& channel);

  Timers timers_;
  std::vector<ChannelId> listed_;
  std::vector<ChannelId> tending_;
  ChannelTable channels_;
  std::shared_ptr<Inbox> inbox_;
  std::unique_ptr<Registration> bell_watch_;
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

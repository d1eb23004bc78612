#include "common/io/reactor.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>

namespace ringfeed::io {
namespace {

using State = Channel::State;

constexpr std::size_t kInputBytes = 64 * kKiB;

bool is_transient(ssize_t result) { return result == -EAGAIN || result == -EINTR; }

void acknowledge_now(int socket) {
  // An even value sends the pending ACK, and lets later ones ride on our data as before.
  const int once = 2;
  ::setsockopt(socket, IPPROTO_TCP, TCP_QUICKACK, &once, sizeof once);
}

}  // namespace

class Reactor::StreamHandle final : public Stream {
 public:
  StreamHandle(Reactor& loop, Channel& channel) : loop_(loop), channel_(channel) {}
  ~StreamHandle() override {
    if (channel_.has_bytes_to_send()) send_now(channel_);  // last words, if there is room for them
    loop_.release(channel_);
  }

  Outbox& outbox() override { return *channel_.outbox; }

  void flush() override {
    channel_.flushing = true;
    if (!channel_.sending) loop_.list(channel_);
  }

  void send_from(std::shared_ptr<Outbox> outbox) override {
    RINGFEED_ASSERT(channel_.outbox->empty());
    channel_.outbox = std::move(outbox);
  }

  std::uint64_t acknowledged() const override {
    int queued = 0;
    if (channel_.state != State::open || ::ioctl(channel_.fd, SIOCOUTQ, &queued) != 0) return 0;
    return channel_.bytes_sent - std::min<std::uint64_t>(queued, channel_.bytes_sent);
  }

 private:
  Reactor& loop_;
  Channel& channel_;
};

class Reactor::WatchHandle final : public Registration {
 public:
  WatchHandle(Reactor& loop, Channel& channel) : loop_(loop), channel_(channel) {}
  ~WatchHandle() override { loop_.release(channel_); }

 private:
  Reactor& loop_;
  Channel& channel_;
};

Result<Fd> create_event_fd() {
  Fd fd(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!fd) return os_error("eventfd");
  return fd;
}

Reactor::Reactor(Fd event_fd) : inbox_(std::make_shared<Inbox>(std::move(event_fd))) {
  bell_watch_ = watch(inbox_->bell(), [this] { inbox_->silence(); });
}

Reactor::~Reactor() = default;

void Reactor::close_mailbox() {
  inbox_->close();
  bell_watch_.reset();
}

std::unique_ptr<Stream> Reactor::connect(Fd socket, const sockaddr* address, socklen_t length,
                                         StreamEvents& events) {
  Channel& channel = add_socket(std::move(socket), State::connecting, events);
  if (::connect(channel.fd, address, length) != 0 && errno != EINPROGRESS) channel.error = errno;
  return std::make_unique<StreamHandle>(*this, channel);
}

std::unique_ptr<Stream> Reactor::adopt(Fd socket, StreamEvents& events) {
  return std::make_unique<StreamHandle>(*this, add_socket(std::move(socket), State::open, events));
}

Channel& Reactor::add_socket(Fd socket, State state, StreamEvents& events) {
  Channel& channel = channels_.add();
  channel.fd = socket.get();
  channel.socket = std::move(socket);
  channel.state = state;
  channel.events = &events;
  channel.outbox = std::make_shared<Outbox>();
  list(channel);
  return channel;
}

std::unique_ptr<Registration> Reactor::watch(int fd, std::function<void()> ready) {
  Channel& channel = channels_.add();
  channel.fd = fd;
  channel.state = State::watching;
  channel.ready = std::move(ready);
  list(channel);
  return std::make_unique<WatchHandle>(*this, channel);
}

std::unique_ptr<Registration> Reactor::at(Instant time, std::function<void()> call) {
  return timers_.add(time, std::move(call));
}

void Reactor::turn(Instant deadline) {
  tend_listed();

  // Whatever told a handler anything has listed its channel again. The caller may have work to
  // do as a result, so it gets control back without a wait.
  std::optional<Duration> limit = Duration::zero();
  deadline = std::min(deadline, timers_.next());
  if (listed_.empty() && deadline > now_ && inbox_->fall_asleep()) {
    limit = std::max(deadline - clock_now(), Duration::zero());
    if (deadline == kNever) limit.reset();
  }
  wait(limit);
  now_ = clock_now();

  inbox_->collect();
  dispatch();
  inbox_->run_collected();
  timers_.run_due(now_);
}

void Reactor::list(Channel& channel) {
  if (!std::exchange(channel.listed, true)) listed_.push_back(channel.id);
}

void Reactor::tend_listed() {
  tending_.swap(listed_);
  for (const ChannelId id : tending_) {
    Channel& channel = *channels_.find(id);
    channel.listed = false;
    tend(channel);
  }
  tending_.clear();
}

void Reactor::tend(Channel& channel) {
  if (channel.state == State::connecting && channel.error != 0) return end(channel, channel.error);

  if (channel.state == State::open && channel.flushing && !channel.sending) {
    channel.events->before_send();
    channel.flushing = !channel.outbox->empty();
  }
  if (std::exchange(channel.unacknowledged, false) && channel.state == State::open &&
      !channel.has_bytes_to_send() && channel.events->awaits_more()) {
    acknowledge_now(channel.fd);
  }
  arm(channel);
  if (channel.released && channel.armed == 0 && !channel.listed) channels_.erase(channel.id);
}

void Reactor::finish_connect(Channel& channel) {
  int error = 0;
  socklen_t length = sizeof error;
  if (::getsockopt(channel.fd, SOL_SOCKET, SO_ERROR, &error, &length) != 0) error = errno;
  if (error != 0) return end(channel, error);
  channel.state = State::open;
  list(channel);
  channel.events->on_connected();
}

void Reactor::finish_send(Channel& channel, ssize_t result) {
  channel.sending = false;
  list(channel);
  if (result > 0) {
    channel.bytes_sent += result;
    channel.outbox->consume(result);
    channel.events->on_sent();
  } else if (!is_transient(result)) {
    // The peer's last words may still be unread, so the receive is left to find the end.
    channel.error = static_cast<int>(-result);
    ::shutdown(channel.fd, SHUT_RDWR);
  }
}

void Reactor::finish_receive(Channel& channel, const char* bytes, ssize_t result) {
  if (result > 0) {
    channel.unacknowledged = true;
    list(channel);
    channel.events->on_received({bytes, static_cast<std::size_t>(result)});
  } else if (!is_transient(result)) {
    end(channel, result < 0 ? static_cast<int>(-result) : channel.error);
  }
}

void Reactor::end(Channel& channel, int error) {
  channel.state = State::ended;
  list(channel);
  disarm(channel);
  channel.events->on_closed(error);
}

void Reactor::release(Channel& channel) {
  channel.released = true;
  list(channel);
  if (std::exchange(channel.state, State::ended) != State::ended) disarm(channel);
}

ssize_t Reactor::send_now(const Channel& channel) {
  std::array<iovec, kMaxVectors> vectors;
  msghdr message{};
  message.msg_iov = vectors.data();
  message.msg_iovlen = channel.outbox->gather(vectors);
  const ssize_t count = ::sendmsg(channel.fd, &message, MSG_NOSIGNAL | MSG_DONTWAIT);
  return count < 0 ? -errno : count;
}

void Reactor::receive_now(Channel& channel) {
  if (input_.empty()) input_ = SharedBytes::allocate(kInputBytes);
  const ssize_t count = ::recv(channel.fd, input_.writable(), input_.size(), MSG_DONTWAIT);
  finish_receive(channel, input_.writable(), count < 0 ? -errno : count);
}

}  // namespace ringfeed::io

#include "common/io/reactor.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>

namespace ringfeed::io {
namespace {

using State = Descriptor::State;

constexpr std::size_t kInputBytes = 64 * kKiB;

// What one socket may splice in a pass, so that the others are not kept waiting.
constexpr std::uint64_t kMaxSplicedBytes = 2 * kMiB;

bool is_transient(ssize_t result) { return result == -EAGAIN || result == -EINTR; }

void acknowledge_now(int socket) {
  // With an even value, Linux sends the pending ACK and goes on delaying later ones, so that they
  // can go with our data.
  const int once = 2;
  ::setsockopt(socket, IPPROTO_TCP, TCP_QUICKACK, &once, sizeof once);
}

}  // namespace

class Reactor::StreamHandle final : public Stream {
 public:
  StreamHandle(Reactor& loop, Descriptor& descriptor) : loop_(loop), descriptor_(descriptor) {}
  ~StreamHandle() override {
    // A final QUIT or TLS close_notify goes out if the socket has room for it.
    if (descriptor_.has_bytes_to_send()) send_now(descriptor_);
    loop_.release(descriptor_);
  }

  Outbox& outbox() override { return *descriptor_.outbox; }

  void flush() override {
    descriptor_.flushing = true;
    if (!descriptor_.sending) loop_.mark_dirty(descriptor_);
  }

  void send_from(std::shared_ptr<Outbox> outbox) override {
    RINGFEED_ASSERT(descriptor_.outbox->empty());
    descriptor_.outbox = std::move(outbox);
  }

  int socket() const override { return descriptor_.state == State::ended ? -1 : descriptor_.fd; }

  std::uint64_t acknowledged() const override {
    int queued = 0;
    if (descriptor_.state != State::open || ::ioctl(descriptor_.fd, SIOCOUTQ, &queued) != 0)
      return 0;
    return descriptor_.bytes_sent - std::min<std::uint64_t>(queued, descriptor_.bytes_sent);
  }

 private:
  Reactor& loop_;
  Descriptor& descriptor_;
};

class Reactor::WatchHandle final : public Registration {
 public:
  WatchHandle(Reactor& loop, Descriptor& descriptor) : loop_(loop), descriptor_(descriptor) {}
  ~WatchHandle() override { loop_.release(descriptor_); }

 private:
  Reactor& loop_;
  Descriptor& descriptor_;
};

Result<Fd> create_event_fd() {
  Fd fd(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!fd) return os_error("eventfd");
  return fd;
}

Reactor::Reactor(Fd event_fd) : mailbox_(std::make_shared<LoopMailbox>(std::move(event_fd))) {
  wake_watch_ = watch(mailbox_->wake_fd(), [this] { mailbox_->clear_wake_fd(); });
}

Reactor::~Reactor() = default;

void Reactor::close_mailbox() {
  mailbox_->close();
  wake_watch_.reset();
}

std::unique_ptr<Stream> Reactor::connect(Fd socket, const sockaddr* address, socklen_t length,
                                         StreamEvents& events) {
  Descriptor& descriptor = add_socket(std::move(socket), State::connecting, events);
  if (::connect(descriptor.fd, address, length) != 0 && errno != EINPROGRESS)
    descriptor.error = errno;
  return std::make_unique<StreamHandle>(*this, descriptor);
}

std::unique_ptr<Stream> Reactor::adopt(Fd socket, StreamEvents& events) {
  return std::make_unique<StreamHandle>(*this, add_socket(std::move(socket), State::open, events));
}

Descriptor& Reactor::add_socket(Fd socket, State state, StreamEvents& events) {
  Descriptor& descriptor = descriptors_.add();
  descriptor.fd = socket.get();
  descriptor.socket = std::move(socket);
  descriptor.state = state;
  descriptor.events = &events;
  descriptor.outbox = std::make_shared<Outbox>();
  mark_dirty(descriptor);
  return descriptor;
}

std::unique_ptr<Registration> Reactor::watch(int fd, std::function<void()> ready) {
  Descriptor& descriptor = descriptors_.add();
  descriptor.fd = fd;
  descriptor.state = State::watching;
  descriptor.ready = std::move(ready);
  mark_dirty(descriptor);
  return std::make_unique<WatchHandle>(*this, descriptor);
}

std::unique_ptr<Registration> Reactor::at(Instant time, std::function<void()> call) {
  return timers_.add(time, std::move(call));
}

void Reactor::run_once(Instant deadline) {
  owner_.check();
  update_dirty();
  await_events(std::min(deadline, timers_.next()));
  mailbox_->record_awake();
  now_ = clock_now();
  dispatch();

  const bool has_calls = mailbox_->collect();
  if (has_calls) now_ = clock_now();
  mailbox_->run_collected();
  timers_.run_due(now_);
}

void Reactor::await_events(Instant deadline) {
  const Instant gathered_at = std::min(std::exchange(gather_until_, {}), deadline);
  // If a record is dirty again, the update may have run a handler. That may have given the caller
  // work to do, so the caller gets control back without a wait.
  bool may_sleep = dirty_.empty() && deadline > now_;
  if (may_sleep) may_sleep = mailbox_->prepare_to_sleep();
  if (!may_sleep) {
    wait(Duration::zero());
    return;
  }

  const auto time_until = [](Instant time) {
    return std::max(time - clock_now(), Duration::zero());
  };
  if (gathered_at > now_) {
    submit();
    pollfd posted{mailbox_->wake_fd(), POLLIN, 0};
    const timespec span = to_timespec(time_until(gathered_at));
    ::ppoll(&posted, 1, &span, nullptr);
  }
  wait(deadline == kNever ? std::nullopt : std::optional(time_until(deadline)));
}

void Reactor::mark_dirty(Descriptor& descriptor) {
  if (descriptor.dirty) return;
  descriptor.dirty = true;
  dirty_.push_back(descriptor.id);
}

void Reactor::update_dirty() {
  updating_.swap(dirty_);
  for (const DescriptorId id : updating_) {
    Descriptor& descriptor = *descriptors_.find(id);
    descriptor.dirty = false;
    update(descriptor);
  }
  updating_.clear();
}

void Reactor::update(Descriptor& descriptor) {
  if (descriptor.state == State::connecting && descriptor.error != 0) {
    end(descriptor, descriptor.error);
    return;
  }

  if (descriptor.state == State::open && descriptor.flushing && !descriptor.sending) {
    descriptor.events->before_send();
    descriptor.flushing = !descriptor.outbox->empty();
  }
  const bool has_received = std::exchange(descriptor.unacknowledged, false);
  if (has_received && descriptor.state == State::open && !descriptor.has_bytes_to_send() &&
      descriptor.events->awaits_more()) {
    acknowledge_now(descriptor.fd);
  }
  send_spliced(descriptor);
  arm(descriptor);
  if (descriptor.released && descriptor.armed == 0 && !descriptor.dirty)
    descriptors_.erase(descriptor.id);
}

// Sends until the last piece that is to be spliced has gone. If the socket must wait before that,
// `sending` is set, and the backend then only waits for room.
void Reactor::send_spliced(Descriptor& descriptor) {
  const std::uint64_t stop_at = descriptor.bytes_sent + kMaxSplicedBytes;
  while (descriptor.has_bytes_to_send() && descriptor.outbox->has_spliced()) {
    Outbox& outbox = *descriptor.outbox;
    std::optional<ssize_t> result;
    bool is_full = false;
    if (descriptor.bytes_sent >= stop_at) {
      result = -EAGAIN;
    } else if (outbox.is_front_spliced()) {
      result = splicer_.send(descriptor.fd, outbox.front(), outbox.size() > outbox.front().size());
      is_full = splicer_.has_filled_socket();
    } else {
      result = send_now(descriptor, MSG_MORE);
    }
    if (!result) {
      outbox.cancel_splicing();
    } else if (*result == -EAGAIN) {
      descriptor.sending = true;
    } else {
      finish_send(descriptor, *result);
      descriptor.sending = is_full && descriptor.has_bytes_to_send();
    }
  }
}

void Reactor::finish_connect(Descriptor& descriptor) {
  int error = 0;
  socklen_t length = sizeof error;
  if (::getsockopt(descriptor.fd, SOL_SOCKET, SO_ERROR, &error, &length) != 0) error = errno;
  if (error != 0) {
    end(descriptor, error);
    return;
  }
  descriptor.state = State::open;
  mark_dirty(descriptor);
  descriptor.events->on_connected();
}

void Reactor::finish_send(Descriptor& descriptor, ssize_t result) {
  descriptor.sending = false;
  if (result > 0) {
    descriptor.bytes_sent += result;
    descriptor.outbox->consume(result);
    if (descriptor.outbox->empty()) descriptor.events->before_send();
    if (descriptor.state != State::open) return;
    descriptor.flushing = !descriptor.outbox->empty();
    const bool awaits_room = descriptor.events->awaits_room();
    if (awaits_room || descriptor.flushing) mark_dirty(descriptor);
    if (awaits_room) descriptor.events->on_sent();
    return;
  }
  mark_dirty(descriptor);
  if (!is_transient(result)) {
    // The peer may have sent a last reply that is still unread. So the error is kept, and reported
    // when the receive reaches the end of the input.
    descriptor.error = static_cast<int>(-result);
    ::shutdown(descriptor.fd, SHUT_RDWR);
  }
}

void Reactor::finish_receive(Descriptor& descriptor, const char* bytes, ssize_t result) {
  if (result > 0) {
    descriptor.unacknowledged = true;
    mark_dirty(descriptor);
    descriptor.events->on_received({bytes, static_cast<std::size_t>(result)});
  } else if (!is_transient(result)) {
    end(descriptor, result < 0 ? static_cast<int>(-result) : descriptor.error);
  }
}

void Reactor::end(Descriptor& descriptor, int error) {
  descriptor.state = State::ended;
  mark_dirty(descriptor);
  disarm(descriptor);
  descriptor.events->on_closed(error);
}

void Reactor::release(Descriptor& descriptor) {
  descriptor.released = true;
  mark_dirty(descriptor);
  if (descriptor.state == State::ended) return;
  descriptor.state = State::ended;
  disarm(descriptor);
}

ssize_t Reactor::send_now(const Descriptor& descriptor, int flags) {
  std::array<iovec, kMaxVectors> vectors;
  msghdr message{};
  message.msg_iov = vectors.data();
  message.msg_iovlen = descriptor.outbox->gather(vectors);
  const ssize_t count = ::sendmsg(descriptor.fd, &message, flags | MSG_NOSIGNAL | MSG_DONTWAIT);
  return count < 0 ? -errno : count;
}

void Reactor::receive_now(Descriptor& descriptor) {
  if (input_.empty()) input_ = SharedBytes::allocate(kInputBytes);
  const ssize_t count = ::recv(descriptor.fd, input_.writable(), input_.size(), MSG_DONTWAIT);
  finish_receive(descriptor, input_.writable(), count < 0 ? -errno : count);
}

}  // namespace ringfeed::io

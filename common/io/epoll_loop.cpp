// The backend for where io_uring is forbidden: level-triggered epoll and plain system calls.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <climits>

#include "common/io/reactor.h"
#include "common/seccomp.h"

namespace ringfeed::io {
namespace {

using State = Channel::State;

// How often to look at a descriptor that epoll would not take, such as a regular file.
constexpr Duration kUnwatchablePeriod = 20ms;

bool is_readable(int fd) {
  pollfd question{.fd = fd, .events = POLLIN};
  return ::poll(&question, 1, 0) > 0;
}

class EpollLoop final : public Reactor {
 public:
  EpollLoop(Fd event_fd, Fd epoll) : Reactor(std::move(event_fd)), epoll_(std::move(epoll)) {}
  ~EpollLoop() override {
    close_mailbox();
    tend_listed();
  }

  Backend backend() const override { return Backend::epoll; }

 private:
  void arm(Channel& channel) override {
    if (channel.has_bytes_to_send()) {
      const ssize_t result = send_now(channel);
      channel.sending = result == -EAGAIN;
      if (!channel.sending) finish_send(channel, result);
    }
    if (channel.state == State::ended) return;

    std::uint32_t wanted = channel.state == State::connecting ? EPOLLOUT : EPOLLIN;
    if (channel.sending) wanted |= EPOLLOUT;
    if (wanted == channel.armed) return;
    epoll_event event{.events = wanted, .data = {.u64 = static_cast<std::uint64_t>(channel.id)}};
    const int change = channel.armed == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
    if (::epoll_ctl(epoll_.get(), change, channel.fd, &event) == 0) {
      channel.armed = wanted;
    } else if (channel.state == State::watching) {
      unwatchable_.push_back(channel.id);
    } else {
      end(channel, errno);
    }
  }

  void disarm(Channel& channel) override {
    if (std::exchange(channel.armed, 0) != 0) {
      ::epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, channel.fd, nullptr);
    }
    std::erase(unwatchable_, channel.id);
    channel.socket.reset();
  }

  void wait(std::optional<Duration> limit) override {
    found_.clear();
    for (const ChannelId id : unwatchable_) {
      if (is_readable(channels().find(id)->fd)) found_.push_back(id);
      const Duration pause = found_.empty() ? kUnwatchablePeriod : Duration::zero();
      limit = std::min(limit.value_or(pause), pause);
    }
    const int count = wait_for_events(limit);
    RINGFEED_ASSERT(count >= 0 || errno == EINTR);
    event_count_ = std::max(count, 0);
  }

  int wait_for_events(std::optional<Duration> limit) {
    const int most = static_cast<int>(events_.size());
    if (limit && *limit > Duration::zero() && precise_) {
      const timespec span{.tv_sec = *limit / 1s, .tv_nsec = *limit % 1s / 1ns};
      // glibc has a wrapper only from 2.35.
      const auto count = static_cast<int>(
          ::syscall(SYS_epoll_pwait2, epoll_.get(), events_.data(), most, &span, nullptr, 0));
      if (count >= 0 || errno == EINTR) return count;
      precise_ = false;  // older than Linux 5.11, or than the seccomp profile
    }
    const std::int64_t milliseconds =
        limit ? std::chrono::ceil<std::chrono::milliseconds>(*limit).count() : -1;
    return ::epoll_wait(epoll_.get(), events_.data(), most,
                        static_cast<int>(std::min<std::int64_t>(milliseconds, INT_MAX)));
  }

  void dispatch() override {
    for (const epoll_event& event : std::span(events_).first(event_count_)) {
      handle(ChannelId{event.data.u64}, event.events);
    }
    for (const ChannelId id : found_) handle(id, EPOLLIN);
  }

  void handle(ChannelId id, std::uint32_t happened) {
    Channel* channel = channels().find(id);
    if (channel == nullptr || channel->state == State::ended) return;
    if (channel->state == State::watching) return channel->ready();
    if (channel->state == State::connecting) return finish_connect(*channel);
    if ((happened & EPOLLOUT) != 0) {
      channel->sending = false;
      list(*channel);
    }
    if ((happened & (EPOLLIN | EPOLLHUP | EPOLLERR)) != 0) receive_now(*channel);
  }

  Fd epoll_;
  bool precise_ = !is_killed_for(OptionalCall::epoll_pwait2);
  std::array<epoll_event, 1024> events_{};
  std::size_t event_count_ = 0;
  std::vector<ChannelId> unwatchable_;
  std::vector<ChannelId> found_;
};

}  // namespace

Result<std::unique_ptr<EventLoop>> create_epoll_loop() {
  auto event_fd = create_event_fd();
  if (!event_fd) return event_fd.error();
  Fd epoll(::epoll_create1(EPOLL_CLOEXEC));
  if (!epoll) return os_error("epoll_create1");
  return std::unique_ptr<EventLoop>(
      std::make_unique<EpollLoop>(std::move(*event_fd), std::move(epoll)));
}

}  // namespace ringfeed::io

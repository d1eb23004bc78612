// The event loop's backend for where io_uring is forbidden: level-triggered epoll and plain system
// calls. See reactor.h for the order of a pass.
//
// A send is tried at once, and EPOLLOUT is asked for only if the socket had no room.
// Descriptor::armed holds the events that epoll has been asked for. epoll refuses some descriptors,
// such as regular files, so watches on those are checked with poll() in every pass.
#include <sys/epoll.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <climits>

#include "common/fd.h"
#include "common/io/reactor.h"
#include "common/seccomp.h"

namespace ringfeed::io {
namespace {

using State = Descriptor::State;

// How often to look at a descriptor that epoll would not take, such as a regular file.
constexpr Duration kUnwatchablePeriod = 20ms;

class EpollLoop final : public Reactor {
 public:
  EpollLoop(Fd event_fd, Fd epoll) : Reactor(std::move(event_fd)), epoll_(std::move(epoll)) {}
  ~EpollLoop() override {
    close_mailbox();
    update_dirty();
  }

  Backend backend() const override { return Backend::epoll; }

 private:
  void arm(Descriptor& descriptor) override {
    if (descriptor.has_bytes_to_send()) {
      const ssize_t result = send_now(descriptor);
      descriptor.sending = result == -EAGAIN;
      if (!descriptor.sending) finish_send(descriptor, result);
    }
    if (descriptor.state == State::ended) return;

    std::uint32_t wanted = descriptor.state == State::connecting ? EPOLLOUT : EPOLLIN;
    if (descriptor.sending) wanted |= EPOLLOUT;
    if (wanted == descriptor.armed) return;
    epoll_event event{.events = wanted, .data = {.u64 = static_cast<std::uint64_t>(descriptor.id)}};
    const int change = descriptor.armed == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
    if (::epoll_ctl(epoll_.get(), change, descriptor.fd, &event) == 0) {
      descriptor.armed = wanted;
    } else if (descriptor.state == State::watching) {
      unwatchable_.push_back(descriptor.id);
    } else {
      end(descriptor, errno);
    }
  }

  void disarm(Descriptor& descriptor) override {
    if (descriptor.armed != 0) ::epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, descriptor.fd, nullptr);
    descriptor.armed = 0;
    std::erase(unwatchable_, descriptor.id);
    descriptor.socket.reset();
  }

  void wait(std::optional<Duration> limit) override {
    readable_unwatchable_.clear();
    for (const DescriptorId id : unwatchable_) {
      if (is_readable(descriptors().find(id)->fd)) readable_unwatchable_.push_back(id);
      const Duration pause = readable_unwatchable_.empty() ? kUnwatchablePeriod : Duration::zero();
      limit = std::min(limit.value_or(pause), pause);
    }
    const int count = wait_for_events(limit);
    RINGFEED_ASSERT(count >= 0 || errno == EINTR);
    event_count_ = std::max(count, 0);
  }

  // Returns as epoll_wait() does. That call counts in milliseconds, so epoll_pwait2() is preferred.
  int wait_for_events(std::optional<Duration> limit) {
    const int max_events = static_cast<int>(events_.size());
    if (limit && *limit > Duration::zero() && has_epoll_pwait2_) {
      const timespec span = to_timespec(*limit);
      // glibc has a wrapper only from 2.35.
      const auto count = static_cast<int>(
          ::syscall(SYS_epoll_pwait2, epoll_.get(), events_.data(), max_events, &span, nullptr, 0));
      if (count >= 0 || errno == EINTR) return count;
      has_epoll_pwait2_ = false;  // older than Linux 5.11, or than the seccomp profile
    }
    const std::int64_t milliseconds =
        limit ? std::chrono::ceil<std::chrono::milliseconds>(*limit).count() : -1;
    return ::epoll_wait(epoll_.get(), events_.data(), max_events,
                        static_cast<int>(std::min<std::int64_t>(milliseconds, INT_MAX)));
  }

  void dispatch() override {
    for (const epoll_event& event : std::span(events_).first(event_count_)) {
      handle(DescriptorId{event.data.u64}, event.events);
    }
    for (const DescriptorId id : readable_unwatchable_) handle(id, EPOLLIN);
  }

  void handle(DescriptorId id, std::uint32_t happened) {
    Descriptor* descriptor = descriptors().find(id);
    if (descriptor == nullptr || descriptor->state == State::ended) return;
    if (descriptor->state == State::watching) {
      descriptor->ready();
    } else if (descriptor->state == State::connecting) {
      finish_connect(*descriptor);
    } else {
      if ((happened & EPOLLOUT) != 0) {
        descriptor->sending = false;
        mark_dirty(*descriptor);
      }
      if ((happened & (EPOLLIN | EPOLLHUP | EPOLLERR)) != 0) receive_now(*descriptor);
    }
  }

  Fd epoll_;
  bool has_epoll_pwait2_ = !is_killed_for(OptionalCall::epoll_pwait2);
  std::array<epoll_event, 1024> events_{};
  std::size_t event_count_ = 0;
  std::vector<DescriptorId> unwatchable_;
  std::vector<DescriptorId> readable_unwatchable_;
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

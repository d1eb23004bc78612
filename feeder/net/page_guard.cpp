#include "feeder/net/page_guard.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <csignal>
#include <utility>

#include "feeder/net/address.h"

namespace ringfeed::net {
namespace {

constexpr Duration kLookPeriod = 100ms;
constexpr Duration kMaxTimeWithoutProgress = 5min;
constexpr Duration kMinTimeForLocalPeer = 24h;

// Zero restores the usual behaviour: no time limit, and an orderly close.
bool limit_socket(int socket, Duration timeout) {
  const auto milliseconds = static_cast<unsigned>(timeout / 1ms);
  const linger reset_on_close{.l_onoff = milliseconds > 0 ? 1 : 0, .l_linger = 0};
  const int timed =
      ::setsockopt(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, &milliseconds, sizeof milliseconds);
  const int lingers =
      ::setsockopt(socket, SOL_SOCKET, SO_LINGER, &reset_on_close, sizeof reset_on_close);
  return timed == 0 && lingers == 0;
}

std::optional<timer_t> create_kill_timer() {
  sigevent event{};
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = SIGKILL;
  timer_t timer{};
  if (::timer_create(CLOCK_MONOTONIC, &event, &timer) != 0) return std::nullopt;
  return timer;
}

// Zero stops it.
bool set_timer(timer_t timer, Duration span) {
  const itimerspec setting{.it_value = to_timespec(span)};
  return ::timer_settime(timer, 0, &setting, nullptr) == 0;
}

}  // namespace

PageGuard::PageGuard(io::EventLoop& loop, io::Stream& stream, std::function<void()> give_up)
    : loop_(loop),
      stream_(stream),
      give_up_(std::move(give_up)),
      is_peer_local_(may_lead_to_this_host(stream.socket())),
      kill_timer_(create_kill_timer()) {}

PageGuard::~PageGuard() {
  forget_acknowledged();
  if (held_.empty()) clear_deadlines();
  if (kill_timer_) ::timer_delete(*kill_timer_);
}

bool PageGuard::admit(const std::shared_ptr<const FileWriter>& writer) {
  const Instant now = clock_now();
  const FileWriter::Margin margin = writer->margin(now);
  if (!kill_timer_ || !margin.allows_sending()) return false;
  if (is_peer_local_ && margin.likely < kMinTimeForLocalPeer) return false;
  if (now + margin.least < deadline_) {
    // Some slack saves setting them again for each article.
    const bool is_set = set_deadlines(margin.least - 1s);
    if (!is_set) return false;
  }
  held_.push_back({writer});
  if (!next_look_) next_look_ = loop_.at(now + kLookPeriod, [this] { look(); });
  return true;
}

void PageGuard::look() {
  next_look_.reset();
  forget_acknowledged();
  if (held_.empty()) {
    clear_deadlines();
    return;
  }

  const Instant now = clock_now();
  bool is_safe = true;
  Duration least = Duration::max();
  for (const HeldRange& range : held_) {
    const FileWriter::Margin margin = range.writer->margin(now);
    is_safe = is_safe && margin.allows_holding();
    least = std::min(least, margin.least);
  }
  if (is_safe) is_safe = set_deadlines(least - 1s);
  if (is_safe) {
    next_look_ = loop_.at(now + kLookPeriod, [this] { look(); });
  } else {
    const std::function<void()> give_up = give_up_;
    give_up();
  }
}

void PageGuard::forget_acknowledged() {
  const Outbox& outbox = stream_.outbox();
  for (HeldRange& range : held_) range.end = std::min(range.end, outbox.consumed() + outbox.size());
  const std::uint64_t acknowledged = stream_.acknowledged();
  while (!held_.empty() && held_.front().end <= acknowledged) held_.pop_front();
}

bool PageGuard::set_deadlines(Duration margin) {
  const bool is_limited =
      limit_socket(stream_.socket(), std::min(margin / 3, kMaxTimeWithoutProgress));
  if (!is_limited) return false;
  deadline_ = clock_now() + margin;
  return set_timer(*kill_timer_, margin);
}

void PageGuard::clear_deadlines() {
  if (deadline_ == kNever) return;
  deadline_ = kNever;
  limit_socket(stream_.socket(), {});
  set_timer(*kill_timer_, {});
}

}  // namespace ringfeed::net

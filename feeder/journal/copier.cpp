#include "feeder/journal/copier.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/files.h"
#include "feeder/journal/format.h"
#include "feeder/journal/room.h"

namespace ringfeed::journal {
namespace {

constexpr std::size_t kMostAtOnce = 256 * kKiB;
constexpr Duration kFailurePause = 200ms;
constexpr Duration kLongestDrain = 2s;  // a pipe cannot be shut, and its writer may never pause

// So much may await a commit even if it has to come out of the reserve. A journal that never got
// its full room could otherwise not move at all.
constexpr std::uint64_t kMinWindow = 64 * kKiB;

// The code of an Error that is our own refusal to write, and not the disk's.
constexpr int kOnlyReserveLeft = -1;

// The kernel adds to this what is peeked at, and takes from it what is read. It belongs to the
// socket, so it outlives a process.
Result<std::uint64_t> peek_offset(int socket) {
  int offset = 0;
  socklen_t size = sizeof offset;
  if (::getsockopt(socket, SOL_SOCKET, SO_PEEK_OFF, &offset, &size) != 0) {
    return os_error("the channel");
  }
  return static_cast<std::uint64_t>(std::max(offset, 0));
}

Result<> reset_peek_offset(int socket) {
  const int zero = 0;
  if (::setsockopt(socket, SOL_SOCKET, SO_PEEK_OFF, &zero, sizeof zero) != 0) {
    return os_error("the channel");
  }
  return {};
}

bool is_pipe(int fd) {
  struct stat status {};
  return ::fstat(fd, &status) == 0 && S_ISFIFO(status.st_mode);
}

bool can_peek(int fd) {
  int type = 0;
  socklen_t size = sizeof type;
  return ::getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_STREAM &&
         peek_offset(fd);
}

bool is_readable(int fd) {
  pollfd event{fd, POLLIN, 0};
  return ::poll(&event, 1, 0) > 0;
}

bool writer_has_gone(int fd) {
  pollfd event{fd, POLLRDHUP, 0};
  return ::poll(&event, 1, 0) > 0;
}

bool is_passing(int error) { return error == EAGAIN || error == EINTR || error == ENOMEM; }

}  // namespace

bool is_spent(int channel) {
  if (!is_readable(channel)) return false;
  int waiting = 0;
  return ::ioctl(channel, FIONREAD, &waiting) != 0 || waiting == 0;
}

void wait_for(std::span<pollfd> events, Instant deadline) {
  std::int64_t timeout_ms = -1;
  if (deadline != kNever) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - clock_now());
    timeout_ms = std::clamp<std::int64_t>(left.count(), 0, INT_MAX);
  }
  ::poll(events.data(), events.size(), static_cast<int>(timeout_ms));
}

Copier::Copier(int channel, const Ledger& ledger)
    : channel_(channel),
      ledger_(ledger),
      method_(is_pipe(channel)    ? Method::splice
              : can_peek(channel) ? Method::peek
                                  : Method::read),
      syncer_(ledger),
      buffer_(kMostAtOnce) {
  // The last copier may have died just before doing these.
  syncer_.written();
  if (ended()) {
    ledger_.end();
    return;
  }
  ledger_.ring();
  // A failure comes again at the first copy, which reports it.
  if (find_place()) {
    renew_room();
  } else {
    segment_.reset();
  }
}

bool Copier::run(int other, Instant deadline) {
  for (;;) {
    const bool resting = failing_ && !ended();
    std::array<pollfd, 2> events{
        {{other, POLLIN, 0}, {resting || ended() ? -1 : channel_, POLLIN, 0}}};
    const bool retrying = resting || (lacks_room_ && !ended());
    // The worker may have set the clock back to its queue's time.
    const Instant retry_at = std::min(tried_at_, clock_now()) + kFailurePause;
    wait_for(events, retrying ? std::min(deadline, retry_at) : deadline);
    const bool is_retry = retrying && clock_now() >= retry_at;
    if (is_retry && segment_) renew_room();
    if (events[1].revents != 0 || is_retry) {
      copy();
      if (ended()) return events[0].revents != 0;
    }
    if (events[0].revents != 0) return true;
    if (deadline != kNever && clock_now() >= deadline) return false;
  }
}

bool Copier::finish() {
  if (ended()) return true;
  is_closing_ = true;
  // From here on the writer gets an error, and so knows what was not taken.
  ::shutdown(channel_, SHUT_RD);
  const Instant deadline = clock_now() + kLongestDrain;
  while (!ended() && (copy() || failing_) && clock_now() < deadline) {
    if (failing_) wait_for({}, clock_now() + kFailurePause);
  }
  if (failing_)
    log::error("ME source stopping with input that could not be journalled; it is lost");
  if (!ended()) end();
  return !failing_;
}

// What the journal did not need is the next keeper's.
void Copier::end() {
  release_room(ledger_.path(), ledger_.state().segment);
  restore_spare(folder_of(ledger_.path()));
  ledger_.end();
}

bool Copier::copy() {
  Result<Outcome> outcome = attempt();
  if (!outcome && use_spare(outcome.error())) outcome = attempt();
  if (!outcome && unwritten_.empty()) {
    if (!is_readable(channel_)) {
      // Nothing is waiting, so nothing has failed yet.
      segment_.reset();
      failing_ = false;
      tried_at_ = clock_now();
      return false;
    }
    if (is_spent(channel_)) outcome = Outcome::ended;
  }
  if (!outcome) {
    segment_.reset();
    failing_ = true;
    tried_at_ = clock_now();
    ledger_.ring(kBellFull);
    if (complaints_.allows(clock_now())) {
      failure_logged_ = true;
      log::error("ME source cannot write journal {}; input waits in the channel",
                 outcome.error().message);
    }
    return false;
  }
  failing_ = false;
  if (std::exchange(failure_logged_, false))
    log::notice("ME source journal is being written again");
  if (*outcome == Outcome::ended) end();
  return *outcome == Outcome::copied;
}

Result<Copier::Outcome> Copier::attempt() {
  if (!segment_) {
    if (auto found = find_place(); !found) return found.error();
  }
  if (length_ == segment_end()) {
    ++ledger_.state().segment;
    if (auto opened = open_segment(); !opened) return opened.error();
  }
  if (auto limited = limit_next_copy(); !limited) return limited.error();
  if (method_ == Method::splice) return copy_by_splice();
  return method_ == Method::peek ? copy_by_peek() : copy_by_read();
}

void Copier::renew_room() {
  tried_at_ = clock_now();
  const std::uint64_t wanted = length_ + room_bytes();
  held_to_ = hold_room(ledger_.path(), std::max(held_to_, length_), wanted);
  if (held_to_ < wanted) ledger_.ring(kBellFull);
  lacks_room_ = held_to_ < wanted || !restore_spare(folder_of(ledger_.path()));
}

// Sets copy_to_, or fails if nothing but the reserve is left and the channel may yet get more.
Result<> Copier::limit_next_copy() {
  copy_to_ = length_ + kMostAtOnce;
  if (held_to_ < copy_to_ + reserve_bytes()) renew_room();
  if (held_to_ > length_ + reserve_bytes()) {
    copy_to_ = std::min(copy_to_, held_to_ - reserve_bytes());
    return {};
  }
  if (is_closing_ || writer_has_gone(channel_)) return {};
  const std::uint64_t segment = ledger_.state().segment;
  const std::uint64_t unfreed = unfreed_bytes(ledger_.path(), segment) +
                                (segment > 0 ? unfreed_bytes(ledger_.path(), segment - 1) : 0);
  if (unfreed >= kMinWindow)
    return Error{os_error(ledger_.path(), ENOSPC).message, kOnlyReserveLeft};
  copy_to_ = length_ + kMinWindow - unfreed;
  return {};
}

// Lines that are in hand matter more than the next keeper's start. Says whether to try again.
bool Copier::use_spare(const Error& cause) {
  if (cause.code != ENOSPC && cause.code != EDQUOT) return false;
  if (!empty_spare(folder_of(ledger_.path()))) return false;
  segment_.reset();
  return true;
}

Result<> Copier::open_segment() {
  const std::uint64_t segment = ledger_.state().segment;
  const std::string path = segment_path(ledger_.path(), segment);
  promote_next(ledger_.path(), segment);
  auto file = open_file(path, O_WRONLY | O_CREAT);
  if (!file && file.error().code == ENOENT && make_directories(ledger_.path())) {
    file = open_file(path, O_WRONLY | O_CREAT);
  }
  if (!file) return file.error();
  forbid_copy_on_write(file->get());
  struct stat status {};
  if (::fstat(file->get(), &status) != 0) return os_error(path);
  length_ = segment * kSegmentBytes + std::min<std::uint64_t>(status.st_size, kSegmentBytes);
  segment_ = std::move(*file);
  return {};
}

// Takes from the socket what the journal already has. Safe to die in, and to repeat.
Result<> Copier::find_place() {
  if (auto opened = open_segment(); !opened || method_ != Method::peek) return opened;
  Ledger::State& state = ledger_.state();
  if (state.peeked_to != 0) {
    const auto unread = peek_offset(channel_);
    if (!unread) return unread.error();
    const std::uint64_t consumed = state.peeked_to - *unread;
    if (auto done = consume(length_ - std::min(consumed, length_)); !done) return done;
    state.peeked_to = 0;
  }
  return reset_peek_offset(channel_);
}

Result<Copier::Outcome> Copier::copy_by_splice() {
  auto offset = static_cast<loff_t>(length_ % kSegmentBytes);
  const ssize_t count =
      ::splice(channel_, nullptr, segment_.get(), &offset, room(), SPLICE_F_NONBLOCK);
  if (count == 0) return Outcome::ended;
  if (count > 0) {
    grew(count);
    return Outcome::copied;
  }
  if (is_passing(errno)) return Outcome::empty;
  if (errno != EINVAL && errno != ENOSYS) return os_error(ledger_.path());
  log::warning("ME source cannot splice to {}; a kill may lose the last lines read",
               ledger_.path());
  method_ = Method::read;
  return copy_by_read();
}

Result<Copier::Outcome> Copier::copy_by_peek() {
  const ssize_t count = ::recv(channel_, buffer_.data(), room(), MSG_PEEK | MSG_DONTWAIT);
  if (count < 0 && is_passing(errno)) return Outcome::empty;
  if (count <= 0) return Outcome::ended;
  Ledger::State& state = ledger_.state();
  state.peeked_to = length_ + count;
  const auto written = append({buffer_.data(), static_cast<std::size_t>(count)});
  if (!written) return written.error();
  if (auto done = consume(*written); !done) return done.error();
  state.peeked_to = 0;
  if (*written < static_cast<std::size_t>(count)) segment_.reset();
  return Outcome::copied;
}

// For a terminal, and whatever else can be neither spliced nor peeked at.
Result<Copier::Outcome> Copier::copy_by_read() {
  if (unwritten_.empty()) {
    if (!is_readable(channel_)) return Outcome::empty;
    const ssize_t count = ::read(channel_, buffer_.data(), room());
    if (count < 0 && is_passing(errno)) return Outcome::empty;
    if (count <= 0) return Outcome::ended;
    unwritten_ = {buffer_.data(), static_cast<std::size_t>(count)};
  }
  while (!unwritten_.empty()) {
    const auto written = append(unwritten_);
    if (!written) return written.error();
    unwritten_ = unwritten_.subspan(*written);
  }
  return Outcome::copied;
}

Result<std::size_t> Copier::append(std::span<const char> bytes) {
  const ssize_t count = ::pwrite(segment_.get(), bytes.data(), bytes.size(),
                                 static_cast<off_t>(length_ % kSegmentBytes));
  if (count <= 0) return os_error(ledger_.path(), count < 0 ? errno : ENOSPC);
  grew(count);
  return static_cast<std::size_t>(count);
}

Result<> Copier::consume(std::uint64_t count) {
  while (count > 0) {
    const ssize_t taken = ::recv(channel_, buffer_.data(),
                                 std::min<std::uint64_t>(count, buffer_.size()), MSG_DONTWAIT);
    if (taken <= 0) return os_error("the channel", taken < 0 ? errno : EPIPE);
    count -= taken;
  }
  return {};
}

void Copier::grew(std::size_t count) {
  ledger_.state().has_bytes = true;
  length_ += count;
  ledger_.ring();
  syncer_.written();
}

std::uint64_t Copier::segment_end() const { return (ledger_.state().segment + 1) * kSegmentBytes; }

std::size_t Copier::room() const { return std::min(segment_end(), copy_to_) - length_; }

}  // namespace ringfeed::journal

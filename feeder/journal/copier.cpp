#include "feeder/journal/copier.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/fd.h"
#include "common/files.h"
#include "feeder/journal/format.h"
#include "feeder/journal/preallocation.h"

namespace ringfeed::journal {
namespace {

constexpr std::size_t kMaxCopyBytes = 256 * kKiB;
// What may wait in the channel during a pause. A pipe holds twice these bytes, and a socket, which
// counts the overhead of each write, between two and three times these lines.
constexpr double kMaxGatheredBytes = 32 * kKiB;
constexpr double kMaxGatheredLines = 100;
constexpr std::size_t kUsualLineBytes = 256;

constexpr Duration kFailurePause = 200ms;
constexpr Duration kMaxDrain = 2s;  // a pipe cannot be shut, and its writer may never pause

// The journal may always hold this much that the reader has not freed, even if it must come out of
// the reserve. A journal that started on a full disk could otherwise never be written at all.
constexpr std::uint64_t kMinUncommitted = 64 * kKiB;

// How many bytes have been peeked at and not yet consumed. The count belongs to the socket, so it
// outlives a process.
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

// Unlike fstat(), this cannot fail for a pipe.
bool is_pipe(int fd) { return ::fcntl(fd, F_GETPIPE_SZ) >= 0; }

bool can_peek(int fd) {
  int type = 0;
  socklen_t size = sizeof type;
  return ::getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_STREAM &&
         peek_offset(fd);
}

bool writer_has_gone(int fd) {
  pollfd event{fd, POLLRDHUP, 0};
  return ::poll(&event, 1, 0) > 0;
}

// A copy that is too large to be followed by a pause is not worth counting.
std::size_t count_lines(std::span<const char> bytes) {
  return static_cast<double>(bytes.size()) < kMaxGatheredBytes ? std::ranges::count(bytes, '\n')
                                                               : 0;
}

}  // namespace

bool is_closed_and_empty(int channel) {
  if (!is_readable(channel)) return false;
  int waiting = 0;
  return ::ioctl(channel, FIONREAD, &waiting) != 0 || waiting == 0;
}

void wait_for(std::span<pollfd> events, Instant deadline) {
  const timespec left = to_timespec(std::max(deadline - clock_now(), Duration::zero()));
  ::ppoll(events.data(), events.size(), deadline == kNever ? nullptr : &left, nullptr);
}

Copier::Copier(int channel, const WriteEnd& write_end)
    : channel_(channel),
      write_end_(write_end),
      method_(is_pipe(channel)    ? CopyMethod::splice
              : can_peek(channel) ? CopyMethod::peek
                                  : CopyMethod::read),
      syncer_(write_end),
      buffer_(kMaxCopyBytes),
      has_old_input_(is_readable(channel)) {
  // The last copier may have died after a write, but before it told the syncer and the reader.
  // It may also have been the only one to hear that a sync had failed.
  if (write_end_.state().has_bytes) {
    write_end_.record_failed_sync();
    syncer_.request();
  }
  if (ended()) {
    write_end_.end();
    return;
  }
  write_end_.notify();
  // If this fails, the first copy tries again and reports the failure.
  if (const Result<> resumed = resume()) {
    renew_preallocation();
  } else {
    segment_.reset();
  }
}

bool Copier::run(int other, Instant deadline) {
  owner_.check();
  for (;;) {
    bool has_gathered = false;
    if (gatherer_.expects_line_at_once()) has_gathered = gather_lines();
    const Instant now = clock_now();
    // In the worker, set_clock() may have moved the clock back since the last try.
    const Instant retry_at = std::min(tried_at_, now) + kFailurePause;
    const bool retrying = (failing_ || lacks_preallocation_) && !ended();

    const bool watches_channel = !failing_ && !ended();
    std::array<pollfd, 2> events{
        {{other, POLLIN, 0}, {watches_channel ? channel_ : -1, POLLIN, 0}}};
    wait_for(events, std::min({deadline, sync_if_due(now), retrying ? retry_at : kNever}));

    const bool is_retry = retrying && clock_now() >= retry_at;
    if (is_retry && segment_) renew_preallocation();
    if (events[1].revents != 0 || is_retry) {
      if (!has_gathered) gather_lines();
      copy();
      if (ended()) return events[0].revents != 0;
    }
    if (events[0].revents != 0) return true;
    if (deadline != kNever && clock_now() >= deadline) return false;
  }
}

// Sleeps while more lines come, if the feed is busy. Returns whether it did.
bool Copier::gather_lines() {
  const Instant now = clock_now();
  const Duration wait = gatherer_.wait_for_lines(now);
  if (wait == Duration::zero() || failing_ || ended()) return false;
  wait_for({}, std::min(now + wait, sync_if_due(now)));
  return true;
}

// Returns when to call again.
Instant Copier::sync_if_due(Instant now) {
  schedule_.record_safe(write_end_.state().safe_to);
  if (schedule_.sync_due(now) <= now) {
    schedule_.begin_sync();
    syncer_.request();
  }
  return schedule_.sync_due(now);
}

bool Copier::finish() {
  owner_.check();
  if (ended()) return true;
  is_closing_ = true;
  // From here on, the writer of a socket gets an error, and so knows which lines were not taken.
  ::shutdown(channel_, SHUT_RD);
  const Instant deadline = clock_now() + kMaxDrain;
  while (!ended()) {
    const bool has_copied = copy();
    sync_if_due(clock_now());
    const bool must_end_by_itself = method_ == CopyMethod::peek && !failing_;
    if (!has_copied && !failing_) break;
    if (!must_end_by_itself && clock_now() >= deadline) break;
    if (failing_) wait_for({}, clock_now() + kFailurePause);
  }
  if (failing_) {
    log::error("ME source stopping with input that could not be journalled; it is lost");
  } else if (!ended() && method_ == CopyMethod::splice) {
    log::warning("ME source stopping with the pipe still open; anything written to it now is lost");
  }
  if (!ended()) end();
  return !failing_;
}

// The space that was preallocated and not used goes to the spare, for the next keeper.
void Copier::end() {
  RINGFEED_ASSERT(!ended());
  release_preallocation(write_end_.path(), write_end_.state().segment);
  restore_spare(folder_of(write_end_.path()));
  write_end_.end();
}

// Makes one attempt, and deals with its failure. Returns whether any bytes were copied.
bool Copier::copy() {
  Result<CopyResult> result = attempt();
  if (!result) {
    const bool has_freed_space = use_spare(result.error());
    if (has_freed_space) result = attempt();
  }
  if (!result && unwritten_.empty()) {
    if (!is_readable(channel_)) {
      // Nothing is waiting, so nothing has failed yet.
      segment_.reset();
      set_failing(false);
      tried_at_ = clock_now();
      return false;
    }
    if (is_closed_and_empty(channel_)) result = CopyResult::ended;
  }
  if (!result) {
    segment_.reset();
    set_failing(true);
    has_old_input_ = true;
    tried_at_ = clock_now();
    write_end_.notify(kNotifyFull);
    if (log_throttle_.allows(clock_now())) {
      failure_logged_ = true;
      log::error("ME source cannot write journal {}; input waits in the channel",
                 result.error().message);
    }
    return false;
  }
  set_failing(false);
  if (failure_logged_) log::notice("ME source opened its journal, which is being written again");
  failure_logged_ = false;
  if (*result == CopyResult::ended) end();
  return *result == CopyResult::copied;
}

// These hold between any two copies.
void Copier::check_invariants() const {
  const WriteEnd::SharedState& state = write_end_.state();
  RINGFEED_ASSERT(!state.ended);
  RINGFEED_ASSERT(state.peeked_to == 0);
  RINGFEED_ASSERT(length_ + kSegmentBytes >= segment_end() && length_ <= segment_end());
  RINGFEED_ASSERT(state.unsynced_segment <= state.segment);
}

Result<Copier::CopyResult> Copier::attempt() {
  if (!segment_) {
    if (auto found = resume(); !found) return found.error();
  }
  check_invariants();
  if (length_ == segment_end()) {
    ++write_end_.state().segment;
    if (auto opened = open_segment(); !opened) return opened.error();
  }
  if (auto limited = limit_next_copy(); !limited) return limited.error();
  RINGFEED_ASSERT(length_ < copy_to_ && length_ < segment_end());
  if (method_ == CopyMethod::splice) return copy_by_splice();
  return method_ == CopyMethod::peek ? copy_by_peek() : copy_by_read();
}

void Copier::renew_preallocation() {
  tried_at_ = clock_now();
  const std::uint64_t wanted = length_ + preallocation_bytes();
  allocated_to_ = preallocate(write_end_.path(), std::max(allocated_to_, length_), wanted);
  if (allocated_to_ < wanted) write_end_.notify(kNotifyFull);
  lacks_preallocation_ = allocated_to_ < wanted;
  // The spare gets only what the journal does not need.
  if (!lacks_preallocation_) lacks_preallocation_ = !restore_spare(folder_of(write_end_.path()));
}

// Sets copy_to_ so that the next copy stays out of the reserve. Fails if only the reserve is left
// and the channel may still receive more.
Result<> Copier::limit_next_copy() {
  copy_to_ = length_ + kMaxCopyBytes;
  if (allocated_to_ < copy_to_ + reserve_bytes()) renew_preallocation();
  if (allocated_to_ > length_ + reserve_bytes()) {
    copy_to_ = std::min(copy_to_, allocated_to_ - reserve_bytes());
    return {};
  }
  if (is_closing_ || writer_has_gone(channel_)) return {};
  const std::uint64_t segment = write_end_.state().segment;
  const std::uint64_t unfreed = unfreed_bytes(write_end_.path(), segment) +
                                (segment > 0 ? unfreed_bytes(write_end_.path(), segment - 1) : 0);
  // This is our own refusal and not the disk's, so it has no kind and does not use up the spare.
  if (unfreed >= kMinUncommitted) return Error{os_error(write_end_.path(), ENOSPC).message};
  copy_to_ = length_ + kMinUncommitted - unfreed;
  return {};
}

// On a full disk this frees the spare, since the lines that we have now matter more than the next
// keeper's start. Returns whether it freed anything.
bool Copier::use_spare(const Error& cause) {
  const std::string journals = folder_of(write_end_.path());
  if (!is_out_of_space(cause.kind) || !(empty_spare(journals) || free_spare_inode(journals)))
    return false;
  segment_.reset();
  return true;
}

Result<> Copier::open_segment() {
  const std::uint64_t segment = write_end_.state().segment;
  const std::string path = segment_path(write_end_.path(), segment);
  promote_next(write_end_.path(), segment);
  auto file = open_file(path, O_WRONLY | O_CREAT);
  if (!file && file.error().kind == ErrorKind::not_found) {
    // Someone has removed the journal's folder.
    const Result<> made = make_directories(write_end_.path());
    if (made) file = open_file(path, O_WRONLY | O_CREAT);
  }
  if (!file) return file.error();
  forbid_copy_on_write(file->get());
  struct stat status {};
  if (::fstat(file->get(), &status) != 0) return os_error(path);
  length_ = segment * kSegmentBytes + std::min<std::uint64_t>(status.st_size, kSegmentBytes);
  segment_ = std::move(*file);
  return {};
}

// Finds the end of the journal, and consumes from the socket whatever the journal already has. It
// may be interrupted by a kill at any point, and repeated.
Result<> Copier::resume() {
  if (auto opened = open_segment(); !opened || method_ != CopyMethod::peek) return opened;
  WriteEnd::SharedState& state = write_end_.state();
  if (state.peeked_to != 0) {
    const auto unread = peek_offset(channel_);
    if (!unread) return unread.error();
    RINGFEED_ASSERT(*unread <= state.peeked_to && length_ <= state.peeked_to);
    const std::uint64_t consumed = state.peeked_to - *unread;
    if (length_ >= consumed) {
      if (auto done = consume(length_ - consumed); !done) return done;
    } else {
      log::error("ME source journal {} has been cut short or removed", write_end_.path());
    }
    state.peeked_to = 0;
  }
  return reset_peek_offset(channel_);
}

// `count` is what the read returned. Most errors mean that the writer has gone.
Result<Copier::CopyResult> Copier::explain_empty_read(ssize_t count) {
  if (count < 0 && errno == EAGAIN) return CopyResult::empty;
  if (count < 0 && (errno == EINTR || errno == ENOMEM)) return os_error("the channel");
  return CopyResult::ended;
}

Result<Copier::CopyResult> Copier::copy_by_splice() {
  auto offset = static_cast<loff_t>(length_ % kSegmentBytes);
  const ssize_t count =
      ::splice(channel_, nullptr, segment_.get(), &offset, next_copy_bytes(), SPLICE_F_NONBLOCK);
  if (count == 0) return CopyResult::ended;
  if (count > 0) {
    record_written(count, 0);
    return CopyResult::copied;
  }
  if (errno == EAGAIN) return CopyResult::empty;
  if (errno != EINVAL && errno != ENOSYS) return os_error(write_end_.path());
  log::warning("ME source cannot splice to {}; a kill may lose the last lines read",
               write_end_.path());
  method_ = CopyMethod::read;
  return copy_by_read();
}

Result<Copier::CopyResult> Copier::copy_by_peek() {
  const ssize_t count =
      ::recv(channel_, buffer_.data(), next_copy_bytes(), MSG_PEEK | MSG_DONTWAIT);
  if (count <= 0) return explain_empty_read(count);
  WriteEnd::SharedState& state = write_end_.state();
  state.peeked_to = length_ + count;
  const auto written = append({buffer_.data(), static_cast<std::size_t>(count)});
  if (!written) return written.error();
  if (auto done = consume(*written); !done) return done.error();
  state.peeked_to = 0;
  // After a short write, the peek offset lies beyond the journal's end. resume() resets it.
  if (*written < static_cast<std::size_t>(count)) segment_.reset();
  return CopyResult::copied;
}

// For a terminal, and whatever else can be neither spliced nor peeked at.
Result<Copier::CopyResult> Copier::copy_by_read() {
  if (unwritten_.empty()) {
    if (!is_readable(channel_)) return CopyResult::empty;
    const ssize_t count = ::read(channel_, buffer_.data(), next_copy_bytes());
    if (count <= 0) return explain_empty_read(count);
    unwritten_ = {buffer_.data(), static_cast<std::size_t>(count)};
  }
  while (!unwritten_.empty()) {
    const auto written = append(unwritten_);
    if (!written) return written.error();
    unwritten_ = unwritten_.subspan(*written);
  }
  return CopyResult::copied;
}

Result<std::size_t> Copier::append(std::span<const char> bytes) {
  const ssize_t count = ::pwrite(segment_.get(), bytes.data(), bytes.size(),
                                 static_cast<off_t>(length_ % kSegmentBytes));
  if (count <= 0) return os_error(write_end_.path(), count < 0 ? errno : ENOSPC);
  record_written(count, count_lines(bytes.first(count)));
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

// `lines` is 0 if they were not counted.
void Copier::record_written(std::size_t count, std::size_t lines) {
  RINGFEED_ASSERT(count > 0 && length_ + count <= segment_end());
  write_end_.state().has_bytes = true;
  length_ += count;
  write_end_.notify();

  const Instant now = clock_now();
  const Duration gather_time = write_end_.state().gather_time;
  schedule_.record_write(length_,
                         std::exchange(has_old_input_, false) ? Instant() : now - gather_time);
  gatherer_.set_limit(gather_time);
  const double fill = std::max(static_cast<double>(count) / kMaxGatheredBytes,
                               static_cast<double>(lines) / kMaxGatheredLines);
  gatherer_.record({lines > 0 ? lines : 1 + count / kUsualLineBytes, fill}, now);
}

std::uint64_t Copier::segment_end() const {
  return (write_end_.state().segment + 1) * kSegmentBytes;
}

std::size_t Copier::next_copy_bytes() const { return std::min(segment_end(), copy_to_) - length_; }

}  // namespace ringfeed::journal

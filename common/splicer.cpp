#include "common/splicer.h"

#include <fcntl.h>
#include <sys/uio.h>

#include "common/seccomp.h"

namespace ringfeed {
namespace {

constexpr int kPipeBytes = 1 << 20;  // the most that Linux allows by default

}  // namespace

Result<> Splicer::check_allowed() {
  if (is_killed_for(OptionalCall::splice)) return Error{"a seccomp filter forbids splicing"};
  // Each call fails with EBADF if it is let through.
  const iovec nothing{};
  if (::vmsplice(-1, &nothing, 1, 0) < 0 && errno != EBADF) return os_error("vmsplice");
  if (::splice(-1, nullptr, -1, nullptr, 1, 0) < 0 && errno != EBADF) return os_error("splice");
  return {};
}

std::optional<ssize_t> Splicer::send(int socket, std::string_view bytes, bool has_more) {
  if (!pipe_) {
    auto made = Pipe::create();
    if (!made) return std::nullopt;
    pipe_ = std::move(*made);
    ::fcntl(pipe_->write_end.get(), F_SETPIPE_SZ, kPipeBytes);
  }
  const iovec pages{const_cast<char*>(bytes.data()), bytes.size()};
  const ssize_t piped = ::vmsplice(pipe_->write_end.get(), &pages, 1, SPLICE_F_NONBLOCK);
  if (piped <= 0) return std::nullopt;
  const unsigned more = has_more || piped < std::ssize(bytes) ? SPLICE_F_MORE : 0;
  const ssize_t sent =
      ::splice(pipe_->read_end.get(), nullptr, socket, nullptr, piped, SPLICE_F_NONBLOCK | more);
  const int error = sent < 0 ? errno : 0;
  // What a full socket has left in the pipe must never reach another socket.
  if (sent != piped) pipe_.reset();
  if (sent == 0 || error == EINVAL) return std::nullopt;
  return sent < 0 ? -error : sent;
}

}  // namespace ringfeed

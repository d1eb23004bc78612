#include "bench/load/limit/send_methods.h"

#include <fcntl.h>
#include <liburing.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include <algorithm>
#include <vector>

#include "common/fd.h"

namespace ringfeed::load {
namespace {

constexpr std::size_t kMaxAtOnce = kMiB;

class SocketSendMethod : public SendMethod {
 public:
  SocketSendMethod(StreamBytes source, int socket) : source_(source), socket_(socket) {}
  virtual Result<> prepare() { return {}; }

  ssize_t send(std::size_t offset, std::size_t length) final {
    return send_some(offset, std::min(length, kMaxAtOnce));
  }

  ssize_t receive(std::span<char> into) override {
    return ::recv(socket_, into.data(), into.size(), 0);
  }

 protected:
  virtual ssize_t send_some(std::size_t offset, std::size_t length) = 0;

  StreamBytes source_;
  int socket_;
};

class Copy final : public SocketSendMethod {
  using SocketSendMethod::SocketSendMethod;

  ssize_t send_some(std::size_t offset, std::size_t length) override {
    return ::send(socket_, source_.memory + offset, length, 0);
  }
};

class Sendfile final : public SocketSendMethod {
  using SocketSendMethod::SocketSendMethod;

  ssize_t send_some(std::size_t offset, std::size_t length) override {
    auto position = static_cast<off_t>(offset);
    return ::sendfile(socket_, source_.file, &position, length);
  }
};

class Splice final : public SocketSendMethod {
  using SocketSendMethod::SocketSendMethod;

  Result<> prepare() override {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) return os_error("pipe");
    out_.reset(ends[0]);
    in_.reset(ends[1]);
    // If this is refused, the default size works too, in more calls.
    ::fcntl(in_.get(), F_SETPIPE_SZ, kMaxAtOnce);
    return {};
  }

  ssize_t send_some(std::size_t offset, std::size_t length) override {
    if (piped_ <= 0) {
      auto position = static_cast<off64_t>(offset);
      piped_ = ::splice(source_.file, &position, in_.get(), nullptr, length, 0);
      if (piped_ < 0) return piped_;
    }
    const ssize_t sent = ::splice(out_.get(), nullptr, socket_, nullptr, piped_, SPLICE_F_NONBLOCK);
    if (sent > 0) piped_ -= sent;
    return sent;
  }

  Fd in_;
  Fd out_;
  ssize_t piped_ = 0;  // bytes in the pipe, which the socket has not yet taken
};

class MsgZerocopy final : public SocketSendMethod {
  using SocketSendMethod::SocketSendMethod;

  Result<> prepare() override {
    const int on = 1;
    if (::setsockopt(socket_, SOL_SOCKET, SO_ZEROCOPY, &on, sizeof on) == 0) return {};
    return os_error("SO_ZEROCOPY");
  }

  ssize_t send_some(std::size_t offset, std::size_t length) override {
    return ::send(socket_, source_.memory + offset, length, MSG_ZEROCOPY);
  }

  void drain_error_queue() override {
    for (msghdr notice{}; ::recvmsg(socket_, &notice, MSG_ERRQUEUE) >= 0;) notice = {};
  }
};

class RingZerocopy final : public SocketSendMethod {
 public:
  using SocketSendMethod::SocketSendMethod;
  RingZerocopy(const RingZerocopy&) = delete;
  ~RingZerocopy() override {
    if (ready_) io_uring_queue_exit(&ring_);
  }

 private:
  Result<> prepare() override {
    const int status = io_uring_queue_init(64, &ring_, 0);
    ready_ = status == 0;
    return ready_ ? Result<>() : os_error("io_uring", -status);
  }

  ssize_t send_some(std::size_t offset, std::size_t length) override {
    io_uring_prep_send_zc(io_uring_get_sqe(&ring_), socket_, source_.memory + offset, length,
                          MSG_DONTWAIT, 0);
    int result = io_uring_submit(&ring_);
    // Wait for the send's result. The kernel also posts a notice when it has finished with the
    // memory of a send. The memory never changes, so those notices are discarded.
    for (bool notice = true; result >= 0 && notice;) {
      io_uring_cqe* completion = nullptr;
      result = io_uring_wait_cqe(&ring_, &completion);
      if (result < 0) break;
      notice = (completion->flags & IORING_CQE_F_NOTIF) != 0;
      if (!notice) result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
    }
    if (result < 0) errno = -result;
    return result;
  }

  io_uring ring_{};
  bool ready_ = false;
};

class ReadAndEncrypt final : public SocketSendMethod {
  using SocketSendMethod::SocketSendMethod;

  // A piece of this size stays in the processor's cache from its read to its send.
  static constexpr std::size_t kPieceBytes = 128 * kKiB;
  static constexpr int kHandshakeTimeoutMs = 10'000;

  Result<> prepare() override {
    const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> context(SSL_CTX_new(TLS_client_method()),
                                                               SSL_CTX_free);
    ssl_.reset(SSL_new(context.get()));
    RINGFEED_ASSERT(ssl_ != nullptr);
    SSL_set_fd(ssl_.get(), socket_);
    for (int status = 0; (status = SSL_connect(ssl_.get())) != 1;) {
      pollfd wait{.fd = socket_, .events = POLLIN};
      if (SSL_get_error(ssl_.get(), status) != SSL_ERROR_WANT_READ ||
          ::poll(&wait, 1, kHandshakeTimeoutMs) != 1) {
        return Error{"the TLS handshake failed"};
      }
    }
    // The records of one piece are collected, since a send for each would cost more than the copy.
    BIO* collector = BIO_new(BIO_s_null());
    BIO_set_callback_arg(collector, reinterpret_cast<char*>(&records_));
    BIO_set_callback_ex(collector, collect);
    SSL_set0_wbio(ssl_.get(), collector);
    return {};
  }

  static long collect(BIO* bio, int operation, const char* bytes, std::size_t size, int, long,
                      int result, std::size_t*) {
    if (operation == BIO_CB_WRITE) {
      reinterpret_cast<std::string*>(BIO_get_callback_arg(bio))->append(bytes, size);
    }
    return result;
  }

  // A piece counts as sent once the socket has taken the last of its records.
  ssize_t send_some(std::size_t offset, std::size_t length) override {
    if (unsent_.empty()) {
      piece_bytes_ = ::pread(source_.file, piece_.data(), std::min(length, piece_.size()),
                             static_cast<off_t>(offset));
      if (piece_bytes_ <= 0) return piece_bytes_;
      records_.clear();
      const int written = SSL_write(ssl_.get(), piece_.data(), static_cast<int>(piece_bytes_));
      RINGFEED_ASSERT(written == piece_bytes_);
      unsent_ = records_;
    }
    const ssize_t sent = ::send(socket_, unsent_.data(), unsent_.size(), 0);
    if (sent < 0) return sent;
    unsent_.remove_prefix(sent);
    return unsent_.empty() ? piece_bytes_ : 0;
  }

  ssize_t receive(std::span<char> into) override {
    const int count = SSL_read(ssl_.get(), into.data(), static_cast<int>(into.size()));
    if (count > 0) return count;
    if (SSL_get_error(ssl_.get(), count) != SSL_ERROR_WANT_READ) return 0;
    errno = EAGAIN;
    return -1;
  }

  std::unique_ptr<SSL, void (*)(SSL*)> ssl_{nullptr, SSL_free};
  std::vector<char> piece_ = std::vector<char>(kPieceBytes);
  ssize_t piece_bytes_ = 0;
  std::string records_;
  std::string_view unsent_;  // the end of records_
};

std::unique_ptr<SocketSendMethod> choose(std::string_view method, StreamBytes source, int socket) {
  if (method == "sendfile") return std::make_unique<Sendfile>(source, socket);
  if (method == "splice") return std::make_unique<Splice>(source, socket);
  if (method == "msg-zerocopy") return std::make_unique<MsgZerocopy>(source, socket);
  if (method == "send-zc") return std::make_unique<RingZerocopy>(source, socket);
  if (method == "tls") return std::make_unique<ReadAndEncrypt>(source, socket);
  RINGFEED_ASSERT(method == "copy");
  return std::make_unique<Copy>(source, socket);
}

}  // namespace

Result<std::unique_ptr<SendMethod>> make_send_method(std::string_view method, StreamBytes source,
                                                     int socket) {
  auto chosen = choose(method, source, socket);
  if (auto prepared = chosen->prepare(); !prepared) return prepared.error();
  return std::unique_ptr<SendMethod>(std::move(chosen));
}

}  // namespace ringfeed::load

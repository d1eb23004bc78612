// For tests that run on every kind of event loop, with sockets on the loopback interface. All of it
// is for the test's own thread.
#pragma once

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <netinet/in.h>

#include <array>
#include <string>

#include "common/io/reactor.h"

namespace ringfeed::testing {

class LoopTest : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    const auto receive =
        GetParam() == "uring" ? io::RingReceive::multishot : io::RingReceive::polled;
    auto made = GetParam() == "epoll" ? io::create_epoll_loop() : io::create_uring_loop(receive);
    if (!made) GTEST_SKIP() << made.error().message;
    loop = std::move(*made);
  }

  // Turns the loop until `done` holds. False if that takes far too long.
  bool run_until(const std::function<bool()>& done) {
    const Instant give_up = clock_now() + 30s;
    while (!done()) {
      if (clock_now() > give_up) return false;
      loop->run_once(clock_now() + 5ms);
    }
    return true;
  }

  void run_for(Duration span) {
    for (const Instant end = clock_now() + span; loop->now() < end;) loop->run_once(end);
  }

  std::unique_ptr<io::EventLoop> loop;
};

inline auto every_loop() { return ::testing::Values("uring", "uring_polled", "epoll"); }
inline std::string loop_name(const ::testing::TestParamInfo<std::string>& info) {
  return info.param;
}

inline Fd tcp_socket() {
  return Fd(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

// A port that refuses connections until listen().
class Port {
 public:
  explicit Port(const char* host = "127.0.0.1", std::uint16_t number = 0) {
    address_.sin_family = AF_INET;
    address_.sin_port = htons(number);
    ::inet_pton(AF_INET, host, &address_.sin_addr);
    socklen_t length = sizeof address_;
    const int result = ::bind(fd(), address(), length);
    RINGFEED_ASSERT(result == 0);
    ::getsockname(fd(), reinterpret_cast<sockaddr*>(&address_), &length);
  }

  void listen(int backlog = 4096) const {
    const int result = ::listen(fd(), backlog);
    RINGFEED_ASSERT(result == 0);
  }
  Fd accept() const { return Fd(::accept4(fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)); }

  int fd() const { return socket_.get(); }
  std::uint16_t number() const { return ntohs(address_.sin_port); }
  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&address_); }

 private:
  Fd socket_ = tcp_socket();
  sockaddr_in address_{};
};

// Appends what can be read without waiting. False once the other end has gone.
inline bool read_waiting(const Fd& socket, std::string& text) {
  std::array<char, 65536> piece;
  for (;;) {
    const ssize_t count = ::recv(socket.get(), piece.data(), piece.size(), MSG_DONTWAIT);
    if (count <= 0) return count < 0 && errno == EAGAIN;
    text.append(piece.data(), count);
  }
}

inline void say(const Fd& socket, std::string_view text) {
  ASSERT_EQ(::send(socket.get(), text.data(), text.size(), MSG_NOSIGNAL), std::ssize(text));
}

// Bytes that do not compress, and in which any slip shows.
inline std::string noise(std::size_t size, std::uint64_t seed = 1) {
  std::string text(size, '\0');
  for (char& byte : text) {
    seed = seed * 6364136223846793005U + 1442695040888963407U;
    byte = static_cast<char>(seed >> 56);
  }
  return text;
}

}  // namespace ringfeed::testing

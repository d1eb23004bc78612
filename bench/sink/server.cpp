#include "bench/sink/server.h"

#include <netinet/tcp.h>
#include <sys/epoll.h>

#include <algorithm>
#include <array>

namespace ringfeed::sink {
namespace {

// Large reads matter: with a quarter of this size, the sink uses nearly twice the CPU to receive
// from a sender that uses sendfile.
constexpr std::size_t kReadSize = kMiB;

void enable(int socket, int level, int option) {
  const int on = 1;
  ::setsockopt(socket, level, option, &on, sizeof on);
}

int milliseconds_until(Instant time) {
  const Duration wait = std::clamp<Duration>(time - clock_now(), 0s, 1h);
  return static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(wait).count());
}

}  // namespace

sockaddr_in loopback_address(std::uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

Result<std::unique_ptr<SinkServer>> SinkServer::create(const std::vector<Behaviour>& behaviours) {
  std::unique_ptr<SinkServer> server(new SinkServer);
  server->buffer_.resize(kReadSize);
  server->epoll_.reset(::epoll_create1(EPOLL_CLOEXEC));
  if (!server->epoll_) return os_error("epoll_create");
  std::set<std::string_view> names;
  for (const Behaviour& behaviour : behaviours) {
    if (names.contains(behaviour.name)) {
      return Error{fmt::format("two peers are named {}; give each a name=", behaviour.name)};
    }
    names.insert(behaviour.name);
    if (auto added = server->add_peer(behaviour); !added) return added.error();
  }
  if (auto opened = server->run_timers(); !opened) return opened.error();
  return server;
}

Result<> SinkServer::add_peer(const Behaviour& behaviour) {
  if (behaviour.tls != SinkTls::none && fingerprint().empty()) {
    auto identity = TlsIdentity::generate();
    if (!identity) return identity.error();
    identity_ = std::move(*identity);
  }
  Fd socket(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket) return os_error("socket for " + behaviour.name);
  // SO_REUSEADDR is set only for a chosen port. With port 0, the kernel may give the same port to
  // two sockets that both have the option.
  if (behaviour.port != 0) enable(socket.get(), SOL_SOCKET, SO_REUSEADDR);
  enable(socket.get(), IPPROTO_TCP, TCP_NODELAY);
  sockaddr_in address = loopback_address(behaviour.port);
  socklen_t length = sizeof address;
  if (::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), length) != 0 ||
      ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &length) != 0) {
    return os_error(fmt::format("cannot listen on 127.0.0.1:{}", behaviour.port));
  }
  const int fd = socket.get();
  peers_.push_back({PeerHistory(behaviour), std::move(socket), ntohs(address.sin_port)});
  listeners_[fd] = &peers_.back();
  if (behaviour.down != kForever) timers_.emplace(clock_now() + behaviour.down, fd);
  return {};
}

Result<> SinkServer::run_once(Instant deadline) {
  if (!timers_.empty()) deadline = std::min(deadline, timers_.begin()->first);
  std::array<epoll_event, 256> events;
  const int count =
      ::epoll_wait(epoll_.get(), events.data(), events.size(), milliseconds_until(deadline));
  for (int i = 0; i < count; ++i) {
    const int fd = events[i].data.fd;
    if (const auto listener = listeners_.find(fd); listener == listeners_.end()) {
      serve(fd, events[i].events);
    } else if (auto accepted = accept_all(*listener->second); !accepted) {
      return accepted;
    }
  }
  return run_timers();
}

SinkCounts SinkServer::total() const {
  SinkCounts sum;
  for (const SimulatedPeer& peer : peers_) sum += peer.history.counts();
  return sum;
}

Result<> SinkServer::run_timers() {
  const Instant now = clock_now();
  while (!timers_.empty() && timers_.begin()->first <= now) {
    const int fd = timers_.extract(timers_.begin()).value().second;
    if (const auto listener = listeners_.find(fd); listener == listeners_.end()) {
      serve(fd, 0);
    } else if (::listen(fd, SOMAXCONN) == 0) {
      watch(EPOLL_CTL_ADD, fd, EPOLLIN);
    } else {
      return os_error(fmt::format("cannot listen on 127.0.0.1:{}", listener->second->port));
    }
  }
  return {};
}

Result<> SinkServer::accept_all(SimulatedPeer& peer) {
  while (true) {
    Fd socket(::accept4(peer.listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket) {
      if (errno == EAGAIN || errno == ECONNABORTED || errno == EINTR) return {};
      return os_error("cannot accept a connection for " + peer.history.behaviour().name);
    }
    const int fd = socket.get();
    connections_[fd].connection =
        std::make_unique<SinkConnection>(std::move(socket), peer.history, identity_, clock_now());
    watch(EPOLL_CTL_ADD, fd, 0);
    serve(fd, 0);
  }
}

void SinkServer::serve(int fd, std::uint32_t events) {
  WatchedConnection& watched = connections_.at(fd);
  SinkConnection& connection = *watched.connection;
  if ((events & EPOLLIN) != 0) {
    connection.read(buffer_);
  } else if ((events & (EPOLLERR | EPOLLHUP)) != 0) {
    drop(fd);
    return;
  }
  connection.write(clock_now());
  if (connection.finished()) {
    drop(fd);
    return;
  }

  std::uint32_t interest = 0;
  if (connection.wants_input()) interest |= EPOLLIN;
  if (connection.wants_output()) interest |= EPOLLOUT;
  if (watched.interest != interest) {
    watched.interest = interest;
    watch(EPOLL_CTL_MOD, fd, interest);
  }
  if (watched.timer != connection.next_due()) {
    timers_.erase({watched.timer, fd});
    watched.timer = connection.next_due();
    if (watched.timer != kNever) timers_.emplace(watched.timer, fd);
  }
}

void SinkServer::drop(int fd) {
  // Closing a socket removes it from epoll only if no other process has it open, and a child that
  // has not yet reached exec still does.
  watch(EPOLL_CTL_DEL, fd, 0);
  timers_.erase({connections_.at(fd).timer, fd});
  connections_.erase(fd);
}

void SinkServer::watch(int operation, int fd, std::uint32_t events) {
  epoll_event event{.events = events, .data = {.fd = fd}};
  const int status = ::epoll_ctl(epoll_.get(), operation, fd, &event);
  RINGFEED_ASSERT(status == 0);
}

}  // namespace ringfeed::sink

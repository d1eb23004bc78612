#include "bench/load/limit/limit.h"

#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>

#include "bench/load/limit/send_methods.h"
#include "bench/sink/process.h"
#include "bench/sink/server.h"

namespace ringfeed::load {
namespace {

constexpr int kSilenceLimitMs = 60'000;

// A range of the stream, and the number of replies that it draws. The articles are dealt into one
// part for each connection to a port, and every port is sent the same parts.
struct StreamPart {
  std::size_t offset = 0;
  std::size_t end = 0;
  std::uint64_t replies = 0;
};

struct LimitConnection {
  Fd socket;
  std::unique_ptr<SendMethod> method;
  StreamPart left;  // what is still to be sent and answered
};

Result<std::vector<StreamPart>> write_stream(int file, const LimitPlan& plan,
                                             const SizeMix& sizes) {
  const ArticleWriter writer(sizes);
  std::vector<StreamPart> parts;
  std::size_t size = 0;
  std::string text;
  for (std::uint32_t connection = 0; connection < plan.connections; ++connection) {
    StreamPart part{.offset = size, .replies = 1};  // the greeting
    for (Serial serial = connection; serial < plan.articles; serial += plan.connections) {
      text += "TAKETHIS " + sink::message_id_of(serial) + "\r\n";
      writer.append_wire(serial, text);
      ++part.replies;
      if (text.size() < kMiB && serial + plan.connections < plan.articles) continue;
      if (auto written = write_all(file, text, "the stream"); !written) return written.error();
      size += text.size();
      text.clear();
    }
    part.end = size;
    parts.push_back(part);
  }
  return parts;
}

Result<Fd> connect_to(std::uint16_t port) {
  Fd socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_in address = sink::loopback_address(port);
  if (!socket ||
      ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::fcntl(socket.get(), F_SETFL, O_NONBLOCK) != 0) {
    return os_error(fmt::format("cannot connect to 127.0.0.1:{}", port));
  }
  // Keep little data queued in the socket. With megabytes queued, the bytes would have left the
  // processor's cache by the time the sink reads them.
  const int max_unsent = 256 * kKiB;
  ::setsockopt(socket.get(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &max_unsent, sizeof max_unsent);
  return socket;
}

Result<> advance(LimitConnection& connection, short events) {
  if ((events & POLLERR) != 0) connection.method->drain_error_queue();
  if ((events & POLLOUT) != 0) {
    const ssize_t sent = connection.method->send(connection.left.offset,
                                                 connection.left.end - connection.left.offset);
    if (sent < 0 && errno != EAGAIN && errno != ENOBUFS) return os_error("send");
    if (sent > 0) connection.left.offset += sent;
  }
  if ((events & (POLLIN | POLLHUP)) != 0) {
    std::array<char, 64 * kKiB> replies;
    const ssize_t count = connection.method->receive(replies);
    if (count == 0) return Error{"the peer hung up"};
    if (count < 0) return errno == EAGAIN ? Result<>() : os_error("receive");
    const std::uint64_t lines = std::count(replies.begin(), replies.begin() + count, '\n');
    connection.left.replies -= std::min(lines, connection.left.replies);
  }
  return {};
}

Result<> send_all(std::vector<LimitConnection>& connections) {
  std::vector<pollfd> waits(connections.size());
  while (!sink::interrupted()) {
    bool busy = false;
    for (std::size_t i = 0; i < connections.size(); ++i) {
      const StreamPart& left = connections[i].left;
      waits[i] = {.fd = left.replies > 0 ? connections[i].socket.get() : -1, .events = POLLIN};
      if (left.offset < left.end) waits[i].events |= POLLOUT;
      busy = busy || left.replies > 0;
    }
    if (!busy) return {};
    if (::poll(waits.data(), waits.size(), kSilenceLimitMs) == 0) {
      return Error{"the peer has stopped answering"};
    }
    for (std::size_t i = 0; i < connections.size(); ++i) {
      if (auto advanced = advance(connections[i], waits[i].revents); !advanced) return advanced;
    }
  }
  return Error{"interrupted"};
}

}  // namespace

Result<> run_limit(const LimitPlan& plan, const SizeMix& sizes) {
  // The stream is kept in the page cache of an ordinary file system, because that is where a feeder
  // finds its articles.
  auto opened = open_file(sink::temporary_directory(), O_TMPFILE | O_RDWR, 0600);
  if (!opened) return opened.error();
  const Fd file = std::move(*opened);
  const auto parts = write_stream(file.get(), plan, sizes);
  if (!parts) return parts.error();
  const std::size_t size = parts->back().end;
  void* memory = ::mmap(nullptr, size, PROT_READ, MAP_SHARED | MAP_POPULATE, file.get(), 0);
  if (memory == MAP_FAILED) return os_error("cannot map the stream");
  const std::shared_ptr<void> mapping(memory, [size](void* start) { ::munmap(start, size); });
  const StreamBytes source{file.get(), static_cast<const char*>(memory)};

  std::vector<LimitConnection> connections;
  for (const std::uint16_t port : plan.ports) {
    for (const StreamPart& part : *parts) {
      auto socket = connect_to(port);
      if (!socket) return socket.error();
      auto method = make_send_method(plan.send_method, source, socket->get());
      if (!method) return method.error();
      connections.push_back({std::move(*socket), std::move(*method), part});
    }
  }
  const auto await_input = [] {
    char byte = 0;
    return ::read(STDIN_FILENO, &byte, 1) > 0;
  };
  if (plan.wait) {
    const bool told_to_start = await_input();
    if (!told_to_start) return Error{"standard input ended before the word to start"};
  }
  Result<> sent = send_all(connections);
  // Freeing the stream's memory takes a while and is no part of sending, so put it off until the
  // trial has taken its measurements and ended the input.
  if (plan.wait && sent) await_input();
  return sent;
}

}  // namespace ringfeed::load

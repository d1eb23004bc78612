// One thread's I/O: sockets, readable descriptors, timers, and calls from other threads.
// io_uring and epoll serve behind this one interface. Handlers run only from turn(), and may
// destroy any Stream or Registration, their own included. The loop must outlive them all.
#pragma once

#include <sys/socket.h>

#include <functional>
#include <memory>
#include <string_view>

#include "common/clock.h"
#include "common/fd.h"
#include "common/outbox.h"

namespace ringfeed::io {

enum class Backend { automatic, uring, epoll };

class StreamEvents {
 public:
  virtual void on_connected() = 0;
  virtual void on_received(std::string_view bytes) = 0;
  virtual void on_sent() = 0;  // some of the outbox has gone
  // The last event, after all that was received. `error` is an errno, or 0 at end of file.
  virtual void on_closed(int error) = 0;

  // After a flush(), the last moment to add to each send. Flushing ends when this leaves the
  // outbox empty.
  virtual void before_send() {}

  // Asked when bytes came and none go back. True has TCP acknowledge them at once, which frees
  // whatever Nagle's algorithm is holding at the other end.
  virtual bool awaits_more() const { return false; }

 protected:
  ~StreamEvents() = default;
};

// A socket with a receive always armed. Destroying it closes the socket and ends its events.
class Stream {
 public:
  virtual ~Stream() = default;
  virtual Outbox& outbox() = 0;
  // Sends until the outbox is empty, with one gathered send in flight.
  virtual void flush() = 0;
  // Replaces the outbox, which must be empty. The loop shares it for as long as the kernel may
  // be reading from it.
  virtual void send_from(std::shared_ptr<Outbox> outbox) = 0;
  // How many bytes the other host has acknowledged, or fewer while a send is in flight. It makes a
  // system call.
  virtual std::uint64_t acknowledged() const = 0;
};

// Its callback is never run once it is destroyed.
class Registration {
 public:
  virtual ~Registration() = default;
};

// The way into a loop from other threads. It may outlive the loop; calls are then discarded.
class Mailbox {
 public:
  virtual ~Mailbox() = default;
  // Calls run in the order posted.
  virtual void post(std::function<void()> call) = 0;
};

class EventLoop {
 public:
  // Call it on the thread that will run the loop. `automatic` falls back to epoll, and logs why.
  static Result<std::unique_ptr<EventLoop>> create(Backend backend);
  virtual ~EventLoop() = default;

  virtual Backend backend() const = 0;

  // `socket` is non-blocking, and already bound if it needs to be.
  virtual std::unique_ptr<Stream> connect(Fd socket, const sockaddr* address, socklen_t length,
                                          StreamEvents& events) = 0;
  // For a socket that is already connected; there is no on_connected().
  virtual std::unique_ptr<Stream> adopt(Fd socket, StreamEvents& events) = 0;

  // Calls `ready` in every turn that finds `fd` readable. `fd` must stay open until the
  // registration is destroyed.
  virtual std::unique_ptr<Registration> watch(int fd, std::function<void()> ready) = 0;
  virtual std::unique_ptr<Registration> at(Instant time, std::function<void()> call) = 0;
  virtual std::shared_ptr<Mailbox> mailbox() = 0;

  // Submits what was asked for, waits for an event or `deadline`, and runs the handlers.
  virtual void turn(Instant deadline) = 0;

  // clock_now() as of the end of the last wait.
  virtual Instant now() const = 0;
};

}  // namespace ringfeed::io

// One thread's I/O: sockets, readable descriptors, timers, and calls from other threads. io_uring
// and epoll both serve behind this interface, and reactor.h describes what a pass does.
//
// The owner calls run_once() again and again, and does its own work between passes. Handlers run
// only from within run_once(). A handler may destroy any Stream or Registration, its own included.
// The loop must outlive all of those.
//
// Everything here is for the thread that created the loop, except Mailbox::post().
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

// What the owner of a Stream is told and asked. It must outlive the Stream.
class StreamEvents {
 public:
  virtual void on_connected() = 0;
  // `bytes` lasts only for this call.
  virtual void on_received(std::string_view bytes) = 0;
  virtual void on_sent() = 0;  // some of the outbox has gone
  // Whether on_sent() would give the owner anything to do. If not, the event may be left out, which
  // saves a pass.
  virtual bool awaits_room() const { return true; }
  // The last event, after all that was received. `error` is an errno, or 0 at end of file.
  virtual void on_closed(int error) = 0;

  // Called before each send that follows a flush(), as the last chance to add to the outbox.
  // Flushing ends when this leaves the outbox empty.
  virtual void before_send() {}

  // Asked when bytes have come and there are none to send back. If it returns true, TCP
  // acknowledges them at once instead of after a delay, which releases whatever Nagle's algorithm
  // is holding at the other end. innd holds each small reply until the one before is acknowledged,
  // so the delay would cost 40 ms.
  virtual bool awaits_more() const { return false; }

 protected:
  ~StreamEvents() = default;
};

// A socket that is always being read. Destroying it closes the socket and ends its events. Flushed
// bytes that are not yet on their way are sent if the kernel has room for them at once.
class Stream {
 public:
  virtual ~Stream() = default;
  virtual Outbox& outbox() = 0;
  // From the next pass on, sends until the outbox is empty, with one gathered send in flight.
  virtual void flush() = 0;
  // Replaces the outbox, which must be empty. The loop shares it for as long as the kernel may
  // be reading from it.
  virtual void send_from(std::shared_ptr<Outbox> outbox) = 0;

  // For setting options. It is -1 once the connection has ended.
  virtual int socket() const = 0;

  // How many bytes the other host has acknowledged, or fewer while a send is in flight. It makes a
  // system call.
  virtual std::uint64_t acknowledged() const = 0;
};

// A watch or a timer. Destroying it cancels it, and its callback never runs afterwards.
class Registration {
 public:
  virtual ~Registration() = default;
};

// The way into a loop from other threads. It may outlive the loop; calls are then discarded.
class Mailbox {
 public:
  virtual ~Mailbox() = default;
  // Has `call` run on the loop's thread. Calls run in the order in which they were posted.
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

  // Calls `ready` in every pass that finds `fd` readable. `fd` must stay open until the
  // registration is destroyed.
  virtual std::unique_ptr<Registration> watch(int fd, std::function<void()> ready) = 0;
  // Calls `call` once, in the first pass whose wait ends at or after `time`.
  virtual std::unique_ptr<Registration> at(Instant time, std::function<void()> call) = 0;
  virtual std::shared_ptr<Mailbox> mailbox() = 0;

  // Submits what was asked for, waits for an event or `deadline`, and runs the handlers. It may
  // return early, with no handler run.
  virtual void run_once(Instant deadline) = 0;

  // Has the next pass leave the kernel's events to gather until `time`. A posted call, a timer or
  // the deadline ends that early.
  virtual void gather_until(Instant time) = 0;

  // clock_now() as of the end of the last wait.
  virtual Instant now() const = 0;
};

}  // namespace ringfeed::io

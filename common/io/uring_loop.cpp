// The event loop's io_uring backend, in which one system call submits a pass's sends and collects
// its completions. See reactor.h for the order of a pass.
//
// A descriptor has at most one poll, one receive, and one send or wait for room in flight, and
// Descriptor::armed has a bit for each. A watch polls for input, and a connecting socket for
// output. An open socket has a multishot receive, which takes buffers from the Ring, or on older
// kernels a poll that is followed by a plain recv(). Two sends in flight could swap, so there is
// only ever one. The last completion of an operation clears its bit and marks the descriptor dirty,
// and the next pass starts the operation again if it is still needed.
//
// Ending a descriptor takes several passes, because close() cancels nothing: an operation in flight
// keeps the file open, and a send goes on reading the outbox. So disarm() only shuts the socket
// down. The next pass asks the kernel to cancel what is in flight. A cancel is a race with its
// target, so its own completion is ignored, and only the target's last completion counts. When no
// bit is left the socket is closed, and Reactor may free the record and the outbox.
#include <poll.h>

#include "common/io/reactor.h"
#include "common/io/ring.h"
#include "common/size.h"

namespace ringfeed::io {
namespace {

using State = Descriptor::State;

// These are the bits of Descriptor::armed. An entry's user_data is the DescriptorId, with one of
// them in the top byte.
enum Operation : std::uint8_t { kPoll = 1, kReceive = 2, kSend = 4, kAwaitRoom = 8 };
constexpr std::uint32_t kCancelled = 16;  // also in `armed`: the cancels have been submitted
constexpr int kOperationShift = 56;

constexpr unsigned kMaxEntriesPerDescriptor = 3;  // that one call of arm() can need
constexpr std::size_t kVectorsPerSubmit = 16384;

// While a backlog of text drains, half of a sender's time goes into the kernel's copying. Such a
// send is given to a kernel thread, so that the next articles can be read meanwhile.
constexpr std::size_t kVectorsOfBulkSend = 64;
constexpr std::size_t kBytesOfBulkSend = 256 * kKiB;

std::uint64_t tag(const Descriptor& descriptor, Operation operation) {
  return static_cast<std::uint64_t>(descriptor.id) | std::uint64_t{operation} << kOperationShift;
}

// Whether the loop can go on after this result from entering the ring. EBUSY and EAGAIN ask for
// completions to be reaped first, which is what comes next.
bool is_routine(int result) {
  return result >= 0 || result == -ETIME || result == -EINTR || result == -EBUSY ||
         result == -EAGAIN || result == -ENOMEM;
}

class UringLoop final : public Reactor {
 public:
  UringLoop(Fd event_fd, std::unique_ptr<Ring> ring, RingReceive receive)
      : Reactor(std::move(event_fd)),
        ring_(std::move(ring)),
        multishot_(receive == RingReceive::multishot && ring_->provide_buffers()) {}

  // Buffers belong to the kernel until their operations have completed, so this waits for the
  // cancelled ones, for a second at most.
  ~UringLoop() override {
    close_mailbox();
    const Instant give_up = clock_now() + 1s;
    update_dirty();
    while (!descriptors().empty() && clock_now() < give_up) {
      const int result = enter(10ms);
      if (!is_routine(result)) break;
      dispatch();
      update_dirty();
    }
  }

  Backend backend() const override { return Backend::uring; }

 private:
  void arm(Descriptor& descriptor) override {
    if (!make_room()) {
      mark_dirty(descriptor);  // to be tried again in the next pass
      return;
    }
    switch (descriptor.state) {
      case State::watching:
        start_poll(descriptor, POLLIN);
        break;
      case State::connecting:
        start_poll(descriptor, POLLOUT);
        break;
      case State::open:
        if (descriptor.has_bytes_to_send()) start_send(descriptor);
        if (descriptor.sending && (descriptor.armed & (kSend | kAwaitRoom)) == 0) {
          io_uring_prep_poll_add(start(descriptor, kAwaitRoom), descriptor.fd, POLLOUT);
        }
        start_receive(descriptor);
        break;
      case State::ended:
        cancel(descriptor);
        break;
    }
  }

  void disarm(Descriptor& descriptor) override {
    if (descriptor.armed == 0) {
      descriptor.socket.reset();
    } else if (descriptor.socket) {
      ::shutdown(descriptor.fd, SHUT_RDWR);  // the peer need not wait for the next pass
    } else if (make_room()) {
      // This is a watch, whose owner is about to close the file and may want a listener's address
      // again at once. A poll keeps the file open, so it is cancelled without waiting for a pass.
      cancel(descriptor);
      enter(Duration::zero());
    }
  }

  // Makes sure of enough entries and vectors for one descriptor, by submitting early if need be.
  // Returns false if the kernel would not take the earlier entries. The kernel copies vectors when
  // it takes an entry, so all sockets share one array, which is reused once every entry is taken.
  bool make_room() {
    const auto has_room = [this] {
      if (io_uring_sq_ready(ring_->get()) == 0) vectors_used_ = 0;
      return io_uring_sq_space_left(ring_->get()) >= kMaxEntriesPerDescriptor &&
             vectors_used_ + kMaxVectors <= vectors_.size();
    };
    if (has_room()) return true;
    io_uring_submit(ring_->get());
    return has_room();
  }

  io_uring_sqe* start(Descriptor& descriptor, Operation operation) {
    io_uring_sqe* entry = io_uring_get_sqe(ring_->get());
    io_uring_sqe_set_data64(entry, tag(descriptor, operation));
    descriptor.armed |= operation;
    return entry;
  }

  void start_poll(Descriptor& descriptor, unsigned events) {
    if ((descriptor.armed & kPoll) != 0) return;
    io_uring_prep_poll_add(start(descriptor, kPoll), descriptor.fd, events);
  }

  void start_receive(Descriptor& descriptor) {
    if ((descriptor.armed & kReceive) != 0) return;
    if (!multishot_) {
      start_poll(descriptor, POLLIN);
      return;
    }
    io_uring_sqe* entry = start(descriptor, kReceive);
    io_uring_prep_recv_multishot(entry, descriptor.fd, nullptr, 0, 0);
    entry->flags |= IOSQE_BUFFER_SELECT;
    entry->buf_group = Ring::kBufferGroup;
  }

  void start_send(Descriptor& descriptor) {
    const std::span room = std::span(vectors_).subspan(vectors_used_, kMaxVectors);
    const std::size_t count = descriptor.outbox->gather(room);
    io_uring_sqe* entry = start(descriptor, kSend);
    descriptor.sending = true;
    if (count == 1) {
      io_uring_prep_send(entry, descriptor.fd, room[0].iov_base, room[0].iov_len, MSG_NOSIGNAL);
      return;
    }
    vectors_used_ += count;
    descriptor.message.msg_iov = room.data();
    descriptor.message.msg_iovlen = count;
    io_uring_prep_sendmsg(entry, descriptor.fd, &descriptor.message, MSG_NOSIGNAL);
    const bool is_bulk =
        count >= kVectorsOfBulkSend && descriptor.outbox->size() >= kBytesOfBulkSend;
    if (is_bulk && offloads_) entry->flags |= IOSQE_ASYNC;
  }

  // Cancels what is in flight, once. If nothing is, it closes the socket.
  void cancel(Descriptor& descriptor) {
    if ((descriptor.armed & ~kCancelled) == 0) {
      descriptor.armed = 0;
      descriptor.socket.reset();
      return;
    }
    if ((descriptor.armed & kCancelled) != 0) return;
    descriptor.armed |= kCancelled;
    for (const Operation operation : {kPoll, kReceive, kSend, kAwaitRoom}) {
      if ((descriptor.armed & operation) == 0) continue;
      io_uring_sqe* entry = io_uring_get_sqe(ring_->get());
      io_uring_prep_cancel64(entry, tag(descriptor, operation), 0);
      io_uring_sqe_set_data64(entry, 0);  // only the target's own completion matters
    }
  }

  void submit() override { io_uring_submit(ring_->get()); }

  void wait(std::optional<Duration> limit) override {
    const int result = enter(limit);
    RINGFEED_ASSERT(is_routine(result));
  }

  int enter(std::optional<Duration> limit) {
    if (!limit) return io_uring_submit_and_wait(ring_->get(), 1);
    if (*limit == Duration::zero()) return io_uring_submit_and_get_events(ring_->get());
    __kernel_timespec span{.tv_sec = *limit / 1s, .tv_nsec = *limit % 1s / 1ns};
    io_uring_cqe* first = nullptr;
    return io_uring_submit_and_wait_timeout(ring_->get(), &first, 1, &span, nullptr);
  }

  void dispatch() override {
    io_uring_cq& queue = ring_->get()->cq;
    for (unsigned count = io_uring_cq_ready(ring_->get()); count > 0; --count) {
      const io_uring_cqe& slot = queue.cqes[*queue.khead & queue.ring_mask];
      const Completion done{slot.user_data, slot.res, slot.flags};
      io_uring_cq_advance(ring_->get(), 1);
      if (done.tag != 0) complete(done);
      if (done.has_buffer()) ring_->recycle_buffer(done.buffer());
    }
  }

  struct Completion {
    std::uint64_t tag;
    int result;
    unsigned flags;

    Operation operation() const { return static_cast<Operation>(tag >> kOperationShift); }
    DescriptorId descriptor() const { return DescriptorId{tag & ((1ULL << kOperationShift) - 1)}; }
    bool is_last() const { return (flags & IORING_CQE_F_MORE) == 0; }
    bool has_buffer() const { return (flags & IORING_CQE_F_BUFFER) != 0; }
    std::uint16_t buffer() const { return flags >> IORING_CQE_BUFFER_SHIFT; }
  };

  void complete(const Completion& done) {
    Descriptor* descriptor = descriptors().find(done.descriptor());
    RINGFEED_ASSERT(descriptor != nullptr);
    if (done.is_last()) {
      descriptor->armed &= ~std::uint32_t{done.operation()};
      mark_dirty(*descriptor);
    }
    if (descriptor->state == State::ended) return;
    if (done.operation() == kSend) {
      // We cancel nothing on an open socket, so the kernel could not start a thread for the send.
      const bool lacks_thread = done.result == -ECANCELED;
      if (lacks_thread) offloads_ = false;
      finish_send(*descriptor, lacks_thread ? -EAGAIN : done.result);
    } else if (done.operation() == kAwaitRoom) {
      descriptor->sending = false;
    } else if (done.operation() == kReceive) {
      complete_receive(*descriptor, done);
    } else {
      complete_poll(*descriptor, done.result);
    }
  }

  void complete_poll(Descriptor& descriptor, int result) {
    if (descriptor.state == State::watching) {
      descriptor.ready();
    } else if (result < 0) {
      end(descriptor, -result);
    } else if (descriptor.state == State::connecting) {
      finish_connect(descriptor);
    } else {
      receive_now(descriptor);
    }
  }

  void complete_receive(Descriptor& descriptor, const Completion& done) {
    // The buffers ran out. They are all back by the next pass, which starts the receive again.
    if (done.result == -ENOBUFS) return;
    // Linux 5.19 has the buffers, but not multishot receive.
    if (done.result == -EINVAL) {
      multishot_ = false;
      return;
    }
    finish_receive(descriptor, ring_->buffer(done.buffer()), done.result);
  }

  std::unique_ptr<Ring> ring_;
  bool multishot_;
  bool offloads_ = multishot_;  // older kernels would tie up a thread for each full socket
  std::vector<iovec> vectors_ = std::vector<iovec>(kVectorsPerSubmit);
  std::size_t vectors_used_ = 0;
};

}  // namespace

Result<std::unique_ptr<EventLoop>> create_uring_loop(RingReceive receive) {
  auto event_fd = create_event_fd();
  if (!event_fd) return event_fd.error();
  auto ring = Ring::create();
  if (!ring) return ring.error();
  return std::unique_ptr<EventLoop>(
      std::make_unique<UringLoop>(std::move(*event_fd), std::move(*ring), receive));
}

}  // namespace ringfeed::io

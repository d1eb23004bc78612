#include "feeder/input/direct_reader.h"

#include <sys/eventfd.h>

#include <mutex>

namespace ringfeed::input {

struct DirectReader::Shared {
  // Returns whether the lines have all been dealt with.
  bool try_to_read() {
    const std::unique_lock lock(mutex, std::try_to_lock);
    if (!lock || !is_main_asleep) return false;
    return input->read_own_journal_at_once(clock_now());
  }

  InputReader* input = nullptr;
  std::shared_ptr<io::Mailbox> main_mailbox;

  std::mutex mutex;  // held while a sender thread reads; guards the flag
  bool is_main_asleep = false;
};

DirectReader::DirectReader(io::EventLoop& loop, InputReader& input,
                           const journal::WriteEnd& journal)
    : loop_(loop), journal_(journal), shared_(std::make_shared<Shared>()) {
  shared_->input = &input;
  shared_->main_mailbox = loop.mailbox();
  loop_.observe_waits([shared = shared_](bool is_waiting) {
    const std::lock_guard lock(shared->mutex);
    shared->is_main_asleep = is_waiting;
  });
  journal_.state().wakes_sender = true;
}

DirectReader::~DirectReader() {
  journal_.state().wakes_sender = false;
  loop_.observe_waits(nullptr);
}

std::function<void()> DirectReader::handler() const {
  return [shared = shared_, fd = wake_fd()] {
    eventfd_t count = 0;
    ::eventfd_read(fd, &count);
    const bool is_done = shared->try_to_read();
    if (!is_done)
      shared->main_mailbox->post([input = shared->input] { input->wake_own_journal(); });
  };
}

}  // namespace ringfeed::input

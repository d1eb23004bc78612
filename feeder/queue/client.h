// One thread's way to the queue: it gathers changes without a lock, and reads without waiting.
#pragma once

#include <functional>
#include <memory>

#include "common/background.h"
#include "common/log.h"
#include "feeder/queue/queue.h"

namespace ringfeed::queue {

class Client {
 public:
  Client(std::shared_ptr<Queue> queue, Background& readers)
      : queue_(std::move(queue)), readers_(readers) {}

  const std::shared_ptr<Queue>& queue() const { return queue_; }
  Background& readers() { return readers_; }
  Changes& changes() { return changes_; }

  void remove(PeerId peer, Sequence sequence) {
    auto& waiting_removed = changes_.waiting_removed;
    if (waiting_removed.empty() || waiting_removed.back().peer != peer ||
        waiting_removed.back().chunk != chunk_of(sequence)) {
      waiting_removed.push_back({peer, chunk_of(sequence), {}});
    }
    waiting_removed.back().slots.set(slot_of(sequence));
  }

  void quarantine(std::vector<Damage>& records) {
    for (Damage& record : records) {
      log::error("ME a damaged queue record was set aside; the rest go on");
      changes_.damage.push_back(std::move(record));
    }
  }

  Ticket submit() {
    due_ = kNever;
    return queue_->submit(std::move(changes_));
  }

  // Submits now and then. Returns when to call again.
  Instant step(Instant now) {
    if (due_ == kNever && !changes_.empty()) due_ = now + 50ms;
    if (due_ <= now) submit();
    return due_;
  }

 private:
  std::shared_ptr<Queue> queue_;
  Background& readers_;
  Changes changes_;
  Instant due_ = kNever;
};

// One read of the store at a time, in the background, with a pause after a failure.
template <class Read>
class BackgroundRead {
 public:
  bool busy() const { return state_->busy; }

  // Not before this may another be started.
  Instant free_at() const { return busy() ? kNever : state_->not_before; }

  // `done` gets null if the read failed, and is not called once this object is gone.
  void start(Client& client, Instant now, std::function<Result<Read>(Store&)> read,
             std::function<void(Read*)> done) {
    state_->busy = true;
    auto result = std::make_shared<Result<Read>>(Error{});
    client.readers().run(
        [result, queue = client.queue(), read] { *result = queue->with_store(read); },
        [result, now, done, weak = std::weak_ptr(state_)] {
          const auto state = weak.lock();
          if (!state) return;
          state->busy = false;
          if (*result) return done(&**result);
          state->not_before = now + 1s;
          if (state->log_throttle.allows(now)) {
            log::error("ME cannot read the queue: {}", result->error().message);
          }
          done(nullptr);
        });
  }

 private:
  struct State {
    bool busy = false;
    Instant not_before{};
    log::Throttle log_throttle;
  };
  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace ringfeed::queue

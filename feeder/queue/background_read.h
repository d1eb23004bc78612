// Lets a sender thread read the store without waiting for the disk.
//
// There is one read at a time. A failed read is logged, and the next may start only after a pause.
// A BackgroundRead belongs to its Client's thread, and may be destroyed while a read is under way.
#pragma once

#include <functional>
#include <memory>

#include "common/log.h"
#include "feeder/queue/client.h"

namespace ringfeed::queue {

template <class Rows>
class BackgroundRead {
 public:
  bool busy() const { return state_->busy; }

  // The earliest time at which start() may be called. It is kNever while a read is under way.
  Instant free_at() const { return busy() ? kNever : state_->not_before; }

  // Runs `read` on another thread, and then `done` on this one. `done` gets null if the read
  // failed, and is not called at all if this object is gone by then.
  void start(Client& client, Instant now, std::function<Result<Rows>(Store&)> read,
             std::function<void(Rows*)> done) {
    RINGFEED_ASSERT(!busy());
    state_->busy = true;
    client.readers().compute([queue = client.queue(), read] { return queue->with_store(read); },
                             [now, done, weak = std::weak_ptr(state_)](Result<Rows> rows) {
                               const auto state = weak.lock();
                               if (!state) return;
                               state->busy = false;
                               if (!rows) {
                                 state->not_before = now + kPauseAfterFailure;
                                 if (state->log_throttle.allows(now)) {
                                   log::error("ME cannot read the queue: {}", rows.error().message);
                                 }
                               }
                               done(rows ? &*rows : nullptr);
                             });
  }

 private:
  static constexpr Duration kPauseAfterFailure = 1s;

  struct State {
    bool busy = false;
    Instant not_before{};
    log::Throttle log_throttle;
  };
  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace ringfeed::queue

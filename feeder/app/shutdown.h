// Decides when the worker stops, and closes its connections in good order. Only the main thread
// uses it.
//
// Nothing here is needed to keep articles safe: whatever is not sent stays in the queue or the
// journal for the next feeder. So every wait is short, and only saves that feeder some work.
#pragma once

#include "common/io/event_loop.h"
#include "feeder/input/input_reader.h"
#include "feeder/sender/peer_registry.h"

namespace ringfeed::app {

class Shutdown {
 public:
  Shutdown(const queue::Queue& queue, input::InputReader& input, sender::PeerRegistry& peers)
      : queue_(queue), input_(input), peers_(peers) {}

  // A signal has told us to stop.
  void request(Instant now);
  bool is_requested() const { return requested_ != kNever; }

  // After a request, input is read into the queue for a second at most.
  bool is_due_after_request(Instant now) const;
  // Call this repeatedly once the channel has ended. It logs the end, and returns true when it is
  // time to stop. Feeding goes on for two seconds at most. It ends at once if
  // the next worker is waiting for the queue.
  bool poll_after_channel_end(Instant now);

  // Waits for the answers to the last offers, for as long as some keep coming. An offer that is
  // left unanswered may keep its article reserved, and the next feeder then has to wait for it.
  // `has_keeper` says that a successor may appear meanwhile.
  void close_connections(io::EventLoop& loop, bool has_keeper);

 private:
  bool has_fed_what_it_can();

  const queue::Queue& queue_;
  input::InputReader& input_;
  sender::PeerRegistry& peers_;
  Instant requested_ = kNever;
  Instant input_ended_ = kNever;
};

}  // namespace ringfeed::app

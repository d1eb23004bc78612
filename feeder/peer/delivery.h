// One article on its way to one peer. It belongs to that peer's sender thread.
#pragma once

#include <cstdint>

#include "feeder/queue/ready_queue.h"

namespace ringfeed::peer {

// Where an article can wait in a peer's Schedule.
enum class Place : std::uint8_t {
  fresh,     // it has just arrived, and is still in memory
  old,       // it has been read back from the store, and has not been offered yet
  retries,   // it was deferred or has failed, and its delay is over
  requeued,  // it was in progress on a connection that ended
  suspects   // it has failed before, and waits to be sent on an empty connection
};

// A Delivery is taken from the Schedule, and must be given back exactly once. Its item is valid
// until then.
struct Delivery {
  queue::Item item;

  bool is_repeat = false;        // the peer may have it already, so it always gets a CHECK
  bool was_next = false;         // it was the next to be answered when a connection ended
  bool was_stored = false;       // it first came from the old articles or the retries
  bool is_guarded = false;       // it is old news; see policy/rejection_guard.h
  bool may_be_reserved = false;  // as of when it was taken; see policy/reservations.h
};

}  // namespace ringfeed::peer

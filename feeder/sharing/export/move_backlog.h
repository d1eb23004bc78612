// Moves one peer's backlog to the feeder that has the peer, by way of the file named after the peer
// in their backlog directory.
#pragma once

#include "feeder/config/layout.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::sharing {

// The file is synced before the queue forgets anything, and articles that arrive meanwhile stay.
// `source` is the store's folder. The caller holds the queue's lock, and the peer is not feeding.
// Returns how many articles have left the queue.
Result<std::uint64_t> move_backlog(queue::Store& store, const config::Layout& source,
                                   queue::PeerId id, const std::string& peer,
                                   const config::Settings& receiver);

}  // namespace ringfeed::sharing

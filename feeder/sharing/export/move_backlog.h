// Moves a peer's backlog to another feeder, after the operator has moved the peer to that feeder's
// configuration file.
//
// One feeder cannot write to another's queue. So the backlog is written to the file named after the
// peer in the backlog directory that they share, and the other feeder takes it as it would take a
// backlog that innfeed had left. The file is synced before anything is removed from the queue, so a
// crash can repeat articles but cannot lose any.
//
// It waits for the disk, so a running feeder calls it on the thread that edits the queue.
#pragma once

#include "feeder/config/layout.h"
#include "feeder/peer/counters.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::sharing {

struct MovedBacklog {
  std::uint64_t count = 0;  // that have left the queue
  peer::Counters left_out;  // those of them that are missing, or that the peer does not want
};

// `source` is the folder of `store`, and `receiver` is the other feeder's settings. The caller
// holds the queue's lock, and has stopped feeding the peer. Articles that arrive meanwhile stay in
// the queue.
Result<MovedBacklog> move_backlog(queue::Store& store, const config::Layout& source,
                                  queue::PeerId id, const std::string& peer,
                                  const config::Settings& receiver);

}  // namespace ringfeed::sharing

// Makes a sound queue out of whatever can still be read from a damaged one.
//
// An article goes back into a peer's backlog only if it is certain that the peer was owed it. One
// that it may have been owed is set aside, for the operator to requeue.
#pragma once

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

struct Salvaged {
  struct Peer {
    std::string name;
    std::uint64_t saved = 0;
    std::uint64_t uncertain = 0;        // set aside
    std::optional<std::uint64_t> lost;  // unknown if its totals were lost as well
  };

  std::map<PeerId, Peer> peers;
  bool lost_header = false;  // and so perhaps the last commit
  std::string kept_as;       // the folder that the damaged file is now in
};

// Replaces the queue in `directory`, or on failure leaves it as it is. It needs room for a copy of
// what is queued, and nobody may be writing the queue.
Result<Salvaged> salvage(const std::string& directory);

void log_salvage(const Salvaged& salvaged);

}  // namespace ringfeed::queue

// Builds a new queue from whatever can still be read of a damaged one.
//
// LMDB cannot read past a bad page, so the salvage finds the rows by scanning the file itself
// (common/lmdb/page_scan.h). It scans twice. The first pass collects the peers, the notes and the
// bitmaps, from which RecipientResolver works out who is owed what. The second copies the entries,
// which are too many to hold in memory, to a new store. That store then takes the place of the old
// one, which is kept beside it for inspection.
//
// Some articles must not reach some peers. So an article goes back into a peer's backlog only if it
// is certain that the peer was owed it. If the peer may have been owed it, it is set aside, for the
// operator to requeue.
//
// It runs on the calling thread and reads the whole file. The process must hold the Lock.
#pragma once

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

struct Salvaged {
  struct PeerReport {
    std::string name;
    std::uint64_t saved = 0;
    std::uint64_t uncertain = 0;        // set aside
    std::optional<std::uint64_t> lost;  // unknown if its totals were lost as well
  };

  std::map<PeerId, PeerReport> peers;
  bool lost_header = false;  // one of LMDB's headers was bad, so the last commit may be lost
  std::string kept_as;       // the folder that the damaged file is now in
};

// Replaces the queue in `directory`, or on failure leaves it as it is. It needs room for a copy of
// what is queued, and nobody may be writing the queue.
Result<Salvaged> salvage(const std::string& directory);

void log_salvage(const Salvaged& salvaged);

}  // namespace ringfeed::queue

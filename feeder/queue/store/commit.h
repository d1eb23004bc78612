// Turns Changes into writes within one LMDB transaction. Only Store calls this, on the thread that
// owns the transaction. A failed write fails the transaction, so nothing here returns an error.
//
// Waiting articles are written a chunk at a time. A peer's new bitmap is its stored bitmap, plus
// its arrivals, minus its removals, and is written only if it differs. The entries of a chunk are
// written only if some peer is still waiting for one of them, and are erased when no peer is. So
// when articles arrive and are answered within one commit, their chunk needs no row at all, and all
// that is written for them is the next sequence number. That is what keeps a healthy feed off the
// disk.
//
// A dead peer that takes few newsgroups would keep whole chunks alive for the sake of a few
// entries. So a chunk is rewritten without the entries that nobody waits for, once they are more
// than a third of it. Retries and articles that are set aside carry a copy of their entry, and do
// not need their chunk.
//
// Writing the same changes a second time does no harm, which compaction relies on. Rows are set and
// erased by key, and a peer's totals change only when a row or a bit really does.
#pragma once

#include "feeder/queue/store/format.h"

namespace ringfeed::queue {

void write_changes(lmdb::Transaction& txn, const format::Tables& tables, const Changes& changes);

// Makes sure that no number below `next` is given to another article.
void advance_next(lmdb::Transaction& txn, const format::Tables& tables, Sequence next);

// Damage can leave a stored total wrong, even below zero, and counting the rows would take too
// long. This returns `totals` with the one correction that is cheap: each is zero if and only if
// the peer has no rows of that kind.
Totals checked_totals(const lmdb::Transaction& txn, const format::Tables& tables, PeerId peer,
                      Totals totals);

}  // namespace ringfeed::queue

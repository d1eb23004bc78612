// Turns Changes into writes.
#pragma once

#include "feeder/queue/store/format.h"

namespace ringfeed::queue {

// Entries that arrive and are settled within the same changes are never written at all, which
// is what keeps a healthy feed off the disk. Writing changes a second time does no harm.
void write_changes(lmdb::Transaction& txn, const format::Tables& tables, const Changes& changes);

// Makes sure that no number below `next` is given to another article.
void advance_next(lmdb::Transaction& txn, const format::Tables& tables, Sequence next);

// Damage can leave a running total wrong. This makes each one zero exactly when it has no rows.
Totals checked_totals(const lmdb::Transaction& txn, const format::Tables& tables, PeerId peer,
                      Totals totals);

}  // namespace ringfeed::queue

// Commits changes on a disk that may be too full to take them all at once. For the thread that is
// writing the Store.
//
// LMDB copies a page before it changes it, so even deleting needs space. If the removals could only
// be committed together with the new arrivals, a full disk would stay full for good. The file
// therefore has a reserve, which only small transactions that delete may use.
//
// The changes are first tried whole. If they do not fit, they go in many small transactions, in
// this order, until one fails:
//
//   1. new peers, which later pieces refer to, using the reserve if need be;
//   2. removals of articles that are leaving the queue, likewise;
//   3. arrivals, oldest first, each together with the removals from its chunk;
//   4. new retries, and articles that are being set aside;
//   5. the removals of those same articles from their old places, damaged records, and the notes.
//
// So every article is written in its new place before it is removed from the old one. The notes
// hold the read positions of the input, and so a position is written only after the lines before
// it. A crash between pieces can thus leave an article queued twice, but cannot lose one.
#pragma once

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

// Whether a write that failed like this may succeed once there is more room on the disk, or in the
// address space.
bool may_be_lack_of_space(const Error& error);

// Removes from `changes` what has been committed, which on success is everything. After a failure,
// the caller can pass what is left to a later call.
Result<> commit_what_fits(Store& store, Changes& changes);

}  // namespace ringfeed::queue

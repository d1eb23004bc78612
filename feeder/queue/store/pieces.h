// Commits changes on a disk that may be too full to take them all at once.
//
// The changes are first tried whole. If that fails, they go in pieces, in this order:
//
//   1. new peers;
//   2. whatever frees space and is complete in itself, using the file's reserve if need be;
//   3. arrivals, oldest first;
//   4. new retries and articles set aside;
//   5. the rest, which is the removals that go with step 4, and the notes.
//
// Every article is written in its new place before it is removed from the old one, and a read
// position only after the lines before it. So a crash between pieces can repeat an offer, but
// cannot lose one.
#pragma once

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

// Whether a write may succeed once there is more room on the disk, or in the address space.
bool may_be_lack_of_space(const Error& error);

// Takes out of `changes` what has been committed, which on success is everything.
Result<> commit_what_fits(Store& store, Changes& changes);

}  // namespace ringfeed::queue

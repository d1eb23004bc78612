// The size of a peer's backlog as backlog-limit counts it: in bytes of innfeed's backlog file,
// which has a line for each article.
#pragma once

#include "feeder/queue/store/store.h"

namespace ringfeed::peer {

ByteSize line_size(const queue::Entry& entry);

// Of the peer's retries and of its waiting articles below `end`. It reads them all, so it may take
// long, and the peer must not be feeding meanwhile.
Result<ByteSize> measure_backlog(queue::Store& store, queue::PeerId peer, queue::Sequence end);

}  // namespace ringfeed::peer

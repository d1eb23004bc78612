// The link for the rnews transport, which writes batches to a directory or pipes them to a command.
//
// It has no socket. It reads its own outbox and replies as an XBATCH server would: 239 once a batch
// is stored, or 436 with the cause if it could not be. The rnews transport thereby gets the same
// retries and accounting as any other peer.
//
// Only the loop's thread may use the link. `loop`, `background` and `events` must outlive it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/background.h"
#include "common/io/event_loop.h"
#include "feeder/net/link.h"
#include "feeder/net/rnews/batch_store.h"

namespace ringfeed::net {

// Where batches end up. A draft is used in the background, and may outlive the link.
struct BatchDestination {
  std::string name;
  std::function<std::unique_ptr<BatchDraft>(ByteSize)> start_draft;
};

std::unique_ptr<Link> open_batch_link(io::EventLoop& loop, Background& background,
                                      BatchDestination destination, LinkEvents& events);

}  // namespace ringfeed::net

// Shares a peer's articles among its connections, on the peer's sender thread.
//
// The first connection is filled before the second is used, so that spare connections fall idle and
// close. With min-queue-connection, articles go to the connection that has the fewest in progress.
// While a suspect waits, the first connection is given nothing, so that it runs empty for it.
#pragma once

#include <memory>
#include <span>

#include "feeder/peer/connection.h"

namespace ringfeed::peer {

using Connections = std::span<const std::unique_ptr<Connection>>;

// Sends what the peer has asked for, and offers it up to about `max_articles` more.
void dispatch(Connections connections, PeerQueue& queue, const config::PeerSettings& settings,
              std::size_t max_articles);

// Whether another dispatch() could offer more at once.
bool can_dispatch(Connections connections, PeerQueue& queue);

}  // namespace ringfeed::peer

// The feeder's end of ringfeedctl: a unix socket that only its own user and root can use.
#pragma once

#include <memory>
#include <string>

#include "common/io/event_loop.h"
#include "feeder/control/commands.h"

namespace ringfeed::control {

// Calls the Feeder from within the loop's turn(). Destroying it removes the socket, so do that
// before letting go of the queue.
class Server {
 public:
  // The caller holds the queue's lock, so a socket that is already there is stale and is replaced.
  static Result<std::unique_ptr<Server>> open(io::EventLoop& loop, const std::string& socket_path,
                                              Commands& feeder);
  virtual ~Server() = default;
};

}  // namespace ringfeed::control

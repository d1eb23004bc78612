// The feeder's end of the control socket, which only its own user and root can use. The server
// decodes each request, passes it to Commands, and sends the reply. It logs each request that
// changed something.
//
// It lives on the main thread, and calls Commands from within the loop's run_once(). Only the
// formatting of a status runs on another thread. The loop and the Commands must outlive it.
#pragma once

#include <memory>
#include <string>

#include "common/io/event_loop.h"
#include "feeder/control/commands.h"

namespace ringfeed::control {

// Destroying it removes the socket. Do that before releasing the queue's lock, or it could remove
// the next feeder's socket.
class Server {
 public:
  // The caller holds the queue's lock, so a socket that is already there is stale and is replaced.
  static Result<std::unique_ptr<Server>> open(io::EventLoop& loop, const std::string& socket_path,
                                              Commands& feeder);
  virtual ~Server() = default;
};

}  // namespace ringfeed::control

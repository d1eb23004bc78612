#pragma once

#include <functional>
#include <string>

#include "common/result.h"
#include "feeder/control/protocol.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::control {

// What an operator can ask of a running feeder. An empty `peer` means every peer.
class Commands {
 public:
  virtual report::Snapshot snapshot() = 0;
  virtual Result<> pause(const std::string& peer) = 0;
  virtual Result<> resume(const std::string& peer) = 0;
  virtual Result<> retry_now(const std::string& peer) = 0;

  // The text has a line for each thing that -C would report, and then one with the verdict. It is
  // an error if -C would fail, even where the new settings are in force.
  virtual Response reload_and_review() = 0;

  // For requeue, drop, drop_aside and compact, which take time by the size of the queue. `done` is
  // called on the same thread, unless the feeder ends first.
  virtual void edit_queue(const Request& request, std::function<void(const Response&)> done) = 0;

 protected:
  ~Commands() = default;
};

}  // namespace ringfeed::control

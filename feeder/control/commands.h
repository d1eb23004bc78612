// What an operator can ask of a running feeder. The worker implements this, and the Server calls it
// on the main thread. An empty `peer` means every peer. An error goes to the operator as the reply.
#pragma once

#include <functional>
#include <string>

#include "common/result.h"
#include "feeder/control/protocol.h"
#include "feeder/peer/transcript.h"
#include "feeder/report/snapshot.h"

namespace ringfeed::control {

class Commands {
 public:
  virtual report::Snapshot snapshot() = 0;
  virtual Result<> pause(const std::string& peer) = 0;
  virtual Result<> resume(const std::string& peer) = 0;
  virtual Result<> retry_now(const std::string& peer) = 0;
  virtual void save_totals() = 0;
  // This one needs a peer.
  virtual Result<peer::TranscriptPage> read_transcript(const std::string& peer,
                                                       std::uint64_t from) = 0;

  // Reloads the configuration. The text has a line for each fault that -C would report, and then
  // one that sums up. It is an error if -C would fail, even where the new settings are in force.
  virtual Response reload_and_review() = 0;

  // For the verbs of edits_queue(). `done` is called on the main thread when the edit has finished,
  // unless the feeder ends first.
  virtual void edit_queue(const Request& request, std::function<void(const Response&)> done) = 0;

 protected:
  ~Commands() = default;
};

}  // namespace ringfeed::control

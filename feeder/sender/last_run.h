// What a feeder learns from the one before it: which offers were left unfinished.
//
// A feeder that stops in order leaves a file, which names the peers that may still hold
// reservations for it, and until when. The next removes the file before it makes an offer. So if
// there is a queue but no file, the last run crashed, and any peer may hold some.
// peer/policy/reservations.h says what follows from that. The file's lines are "UNTIL PEER".
// Only the main thread uses this class.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "feeder/config/settings.h"
#include "feeder/peer/status.h"

namespace ringfeed::sender {

class LastRun {
 public:
  // For a queue that no feeder has used before.
  LastRun() = default;

  // Reads and removes the file. `has_rebooted` says that the machine has started again since.
  static Result<LastRun> take(const std::string& path, bool has_rebooted, Instant now);

  // If this fails, the next feeder is only more careful than it need be.
  static void leave(const std::string& path, const std::vector<peer::PeerStatus>& peers,
                    Instant now);

  // For when no feeder runs, before the articles of one peer are given to another name for it.
  static Result<> copy_peer(const std::string& path, const std::string& from,
                            const std::string& to);

  bool has_crashed() const { return crash_found_.has_value(); }
  Instant reserved_until(const config::PeerSettings& peer) const;

 private:
  std::optional<Instant> crash_found_;
  bool has_rebooted_ = false;
  std::map<std::string, Instant, std::less<>> reserved_until_;
};

}  // namespace ringfeed::sender

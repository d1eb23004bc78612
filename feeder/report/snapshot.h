// The state of the whole feeder at one moment, from which every report is made. It is a plain value
// that refers to nothing else, so it may be passed to any thread.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "feeder/peer/status.h"

namespace ringfeed::report {

// Per second, averaged over the last five to ten seconds.
struct Rates {
  double offered = 0;
  double accepted = 0;
  double bytes = 0;  // of accepted and rejected articles
};

struct Snapshot {
  Instant time{};
  Instant started{};
  std::string io_backend;
  std::uint32_t threads = 0;
  std::uint64_t queue_bytes = 0;        // the size of the queue's file
  std::string queue_error;              // why commits fail now, or empty
  std::uint64_t cut_lines_lost = 0;     // lines whose two parts could not be joined
  std::vector<peer::PeerStatus> peers;  // sorted by name

  std::map<std::string, Rates> rates;  // by peer; Reporter::snapshot() adds them

  std::size_t peers_in_trouble() const {
    return peers.size() -
           std::ranges::count(peers, peer::Trouble::none, &peer::PeerStatus::trouble);
  }

  Rates rates_of(const peer::PeerStatus& peer) const {
    const auto found = rates.find(peer.name);
    return found != rates.end() ? found->second : Rates();
  }
};

}  // namespace ringfeed::report

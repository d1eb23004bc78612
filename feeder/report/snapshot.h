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

struct InputStatus {
  std::string source;   // such as "innd's channel"
  Instant last_line{};  // the epoch if there has never been one
  std::string error;    // why no lines can come from it, or empty
};

// Something that the operator should be told of; see problems.h.
struct Problem {
  std::string kind;  // one word, such as the name of a trouble
  std::string peer;  // or empty
  std::string path;  // of what is stranded
  bool is_critical = false;
  std::string text;  // may quote a peer, raw
  std::string advice;
  Instant since{};
  Duration report_after{};  // as in peer::TroubleKind
};

struct Snapshot {
  Instant time{};
  Instant started{};
  std::string io_backend;
  std::uint32_t threads = 0;
  std::uint64_t queue_bytes = 0;     // the size of the queue's file
  std::string queue_error;           // why commits fail now, or empty
  std::uint64_t cut_lines_lost = 0;  // lines whose two parts could not be joined
  InputStatus input;
  std::map<std::string, std::string> stranded;  // by path: what no feeder sends, and what to do
  std::vector<peer::PeerStatus> peers;          // sorted by name

  // Reporter::snapshot() adds these.
  std::map<std::string, Rates> rates;  // by peer
  std::vector<Problem> problems;       // the critical ones first

  std::size_t peers_in_trouble() const {
    return peers.size() -
           std::ranges::count(peers, peer::Trouble::none, &peer::PeerStatus::trouble);
  }

  bool has_critical_problem() const { return !problems.empty() && problems.front().is_critical; }

  // Puts the peers in trouble first, and then those that are falling behind.
  void sort_by_urgency() {
    std::ranges::stable_sort(peers, std::greater(), [](const peer::PeerStatus& peer) {
      return peer.trouble != peer::Trouble::none ? 2 : peer.is_falling_behind ? 1 : 0;
    });
  }

  Rates rates_of(const peer::PeerStatus& peer) const {
    const auto found = rates.find(peer.name);
    return found != rates.end() ? found->second : Rates();
  }
};

}  // namespace ringfeed::report

// innfeed's statistics lines. innreport adds up the checkpoints and ignores the rest, so each
// checkpoint holds only what is new, and one comes before every final line.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class Statistics {
 public:
  using Write = std::function<void(const std::string& line)>;
  Statistics(Instant start, Write write)
      : start_(start), observed_at_(start), write_(std::move(write)) {}

  void log_connections(bool wanted) { log_connections_ = wanted; }

  // Takes in the counters, and closes the account of a peer that has gone or begun anew.
  // The other calls work from the last snapshot given here.
  void observe(const Snapshot& snapshot);

  void checkpoint();
  void reset();   // a checkpoint, and the final totals since the last reset
  void finish();  // those, and the totals of the whole run

 private:
  struct Baseline {
    Instant time;
    peer::Counters counters;
  };
  struct PeerTotals {
    peer::PeerStatus status;
    Instant opened;
    Baseline checkpoint;
    Baseline reset;
    std::map<std::pair<std::uint32_t, Instant>, Baseline> connections;
  };

  void checkpoint(PeerTotals& totals);
  void checkpoint_connections(PeerTotals& totals);
  void reset(PeerTotals& totals);
  void close(PeerTotals& totals);
  void write_totals(const std::string& name, std::string_view kind, const Baseline& since,
                    const peer::Counters& counters) const;

  Instant start_;
  Instant observed_at_;
  Write write_;
  bool log_connections_ = false;
  std::map<std::string, PeerTotals> peers_;
  peer::Counters closed_totals_;
};

}  // namespace ringfeed::report

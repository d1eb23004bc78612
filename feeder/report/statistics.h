// Writes innfeed's statistics lines, which innreport reads from the log. A peer has three kinds:
//
//   checkpoint   what was counted since its last checkpoint, every stats-period
//   final        what was counted since the last reset, every stats-reset
//   global       everything, when the peer goes or the feeder ends
//
// innreport adds up the checkpoints and ignores the rest. Its totals are right only if every
// article is in exactly one checkpoint. So a checkpoint holds only what is new, and one is written
// before every final or global line. A peer that had nothing to count gets no line, except for a
// checkpoint while it has a connection.
//
// A peer's own counters are never reset. This class keeps their values as of the last checkpoint
// and the last reset, and prints the differences. If a counter falls, the peer was removed and
// added again between two snapshots. The old peer then gets its last lines, and the new one counts
// from zero.
//
// Only the Reporter's thread may use it.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

class Statistics {
 public:
  using WriteLine = std::function<void(const std::string& line)>;
  Statistics(Instant start, WriteLine write)
      : start_(start), observed_at_(start), write_(std::move(write)) {}

  // Whether each connection also gets checkpoint lines, as `connection-stats` asks.
  void log_connections(bool wanted) { log_connections_ = wanted; }

  // Takes in the counters, and writes the last lines of any peer that has gone or begun anew. The
  // other calls work from the last snapshot given here.
  void observe(const Snapshot& snapshot);

  void checkpoint();
  void reset();   // a checkpoint, and the final totals since the last reset
  void finish();  // those, and the totals of the whole run

 private:
  // Counters as they stood at some time. A line shows what has been added since.
  struct Baseline {
    Instant time;
    peer::Counters counters;
  };
  struct PeerTotals {
    peer::PeerStatus status;
    Instant opened;  // when counting began
    Baseline checkpoint;
    Baseline reset;
    // As of the last checkpoint. An index is reused, so the key also has the time of opening.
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
  WriteLine write_;
  bool log_connections_ = false;
  std::map<std::string, PeerTotals> peers_;
  peer::Counters closed_totals_;  // of the peers that have had their global line
};

}  // namespace ringfeed::report

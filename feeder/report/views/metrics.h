// The status in Prometheus's text format, as /metrics serves it. Any thread may call this.
#pragma once

#include <map>
#include <set>
#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// Each value of a label is a series that Prometheus keeps, and a peer can send any number of
// different replies. So only the first few reasons of each peer become labels, until the feeder is
// restarted. It is a plain value.
class ReasonLabels {
 public:
  // Takes in the snapshot's reasons, as far as there is room.
  const ReasonLabels& update(const Snapshot& snapshot);
  // The reason's text, or "other".
  std::string label_of(const std::string& peer, const std::string& reason) const;

 private:
  std::map<std::string, std::set<std::string>> by_peer_;
};

std::string metrics_text(const Snapshot& snapshot, const ReasonLabels& labels = {});

}  // namespace ringfeed::report

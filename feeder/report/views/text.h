// The status as plain text. Whatever came from a peer is passed through printable(). Any thread may
// call these.
#pragma once

#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// "ringfeed 1.1.0, pid 123, up 5m03s, io_uring, 1 thread, queue file 1.2 MB"
std::string headline(const Snapshot& snapshot);

// The headline, and a line for each peer in the snapshot's order.
std::string status_table(const Snapshot& snapshot);

// As status_table(), within 80 columns. It has fewer figures, and what limits a peer that is behind
// stands below its line.
std::string narrow_status_table(const Snapshot& snapshot);

// "ok", or a line for each thing that is wrong.
std::string health_text(const Snapshot& snapshot);

// A paragraph for each peer, with every counter and connection.
std::string status_details(const Snapshot& snapshot);

// The times of the snapshot and of the start, laid out by strftime(3), then the table and the
// details.
std::string status_file_text(const Snapshot& snapshot, const std::string& time_format);

}  // namespace ringfeed::report

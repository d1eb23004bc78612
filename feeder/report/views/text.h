// The status as plain text. Whatever came from a peer is passed through printable(). Any thread may
// call these.
#pragma once

#include <string>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// "ringfeed 1.2.0, pid 123, up 5m03s, io_uring, 1 thread, queue file 1.2 MB"
std::string headline(const Snapshot& snapshot);

// Narrow text fits 80 columns. Its table has fewer figures, and what limits a peer that is behind
// stands below the peer's line.
enum class Width { wide, narrow };

// The headline, the input, what is wrong with the feeder itself, and a line for each peer in the
// snapshot's order.
std::string status_table(const Snapshot& snapshot, Width width);

// The table, and then a paragraph for each peer, with every counter and connection.
std::string status_text(const Snapshot& snapshot, Width width);

// "ok", or a line for each problem.
std::string health_text(const Snapshot& snapshot);

// The times of the snapshot and of the start, laid out by strftime(3), and then status_text().
std::string status_file_text(Snapshot snapshot, const std::string& time_format);

}  // namespace ringfeed::report

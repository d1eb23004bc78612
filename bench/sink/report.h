// Formats the simulated peers' ports and counts, as text or as JSON. Call the describe functions on
// the sink's thread: they read the server, and describe_counts() reports the calling thread's CPU
// time as the sink's.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "bench/sink/server.h"

namespace ringfeed::sink {

struct NamedCounts {
  std::string name;
  SinkCounts counts;
};

enum class ReportFormat { text, json };

// Times are seconds since the epoch, or null if the event has not happened.
nlohmann::json to_json(const SinkCounts& counts);
// The time from the first offer to the last outcome, or 0 if there is no outcome.
double active_seconds(const SinkCounts& counts);
std::string counts_table(const std::vector<NamedCounts>& rows);

std::string describe_ports(const SinkServer& server, ReportFormat format);
std::string describe_counts(const SinkServer& server, ReportFormat format);

}  // namespace ringfeed::sink

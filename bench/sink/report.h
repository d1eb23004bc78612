// What the peers saw, for people and for programs.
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

// Times are seconds since the epoch, or null.
nlohmann::json to_json(const SinkCounts& counts);
// From the first offer to the last outcome.
double active_seconds(const SinkCounts& counts);
std::string counts_table(const std::vector<NamedCounts>& rows);

std::string describe_ports(const SinkServer& server, ReportFormat format);
std::string describe_counts(const SinkServer& server, ReportFormat format);

}  // namespace ringfeed::sink

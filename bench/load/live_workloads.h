// The feeds that a site has from day to day, as opposed to the flood of a backlog. In each, lines
// come one at a time at random moments, and the feeder has its default settings.
#pragma once

#include <array>
#include <string_view>

#include "bench/sink/serial.h"

namespace ringfeed::load {

struct LiveWorkload {
  std::string_view name;
  double rate;  // articles a second
  sink::Serial articles;
  std::string_view size;   // as for --size
  std::string_view peers;  // as for --peer
};

inline constexpr std::array<LiveWorkload, 4> kLiveWorkloads{{
    {"quiet", 2, 120, "2500", "peers=20,accept=10"},
    {"busy", 200, 2000, "2500", "peers=20,accept=10"},
    {"backbone", 5000, 50'000, "2500", "peers=20,accept=10"},
    {"live-binary", 400, 3000, "750000", "peers=4,accept=100"},
}};

}  // namespace ringfeed::load

// The time by which a queue's articles age.
//
// It runs on from one feeder to the next without looking at the wall clock, so no step of that
// clock can make an article old or hold it back. Each commit notes the time, together with the
// machine's boot and uptime. Within one boot, the next feeder adds the uptime that has passed.
// After a new boot it adds the new uptime, so the time for which a machine was off is not counted.
#pragma once

#include <map>
#include <string>

#include "common/clock.h"

namespace ringfeed::queue {

struct MachineTime {
  static MachineTime now();

  std::string boot;  // one word, different for each boot
  Duration uptime{};
  Instant wall{};
};

struct ResumedClock {
  Instant now{};
  bool has_rebooted = false;
};

using Notes = std::map<std::string, std::string>;

void note_clock(Notes& notes, Instant now, const MachineTime& machine);

// A queue with no such note starts from the wall clock.
ResumedClock resume_clock(const Notes& notes, const MachineTime& machine);

}  // namespace ringfeed::queue

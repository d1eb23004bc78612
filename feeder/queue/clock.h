// The clock by which queued articles age.
//
// If articles aged by the wall clock, a step of that clock could expire a backlog or hold back
// every retry. So the queue has its own clock, which starts from the wall clock once and from then
// on follows the machine's uptime.
//
// Each commit stores the time in a note, together with the machine's boot id and uptime. Within the
// same boot, the next worker adds the uptime that has passed since. After a reboot it adds the new
// uptime, so the time for which the machine was off is not counted.
//
// Any thread may call these functions.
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

// Writes the note which says that the queue's clock read `now` at `machine`.
void save_clock(Notes& notes, Instant now, const MachineTime& machine);

// What the queue's clock reads at `machine`. If the note is missing or unreadable, it starts from
// the wall clock.
ResumedClock resume_clock(const Notes& notes, const MachineTime& machine);

}  // namespace ringfeed::queue

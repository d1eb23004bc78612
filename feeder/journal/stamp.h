// Journals and taken files have time stamps in their names, which tell in which order innd wrote
// them. That order decides which fragments of lines belong together, so it must hold across
// processes and restarts even if the wall clock steps. Any thread may ask for one.
#pragma once

#include <string>

#include "common/clock.h"

namespace ringfeed::journal {

struct Stamp {
  Instant value;
  Instant made;  // by clock_now()
};

// Returns a stamp that is no less than `earliest`, and later than the last one for the queue folder
// `root` by at least the time that has passed. Stamps are only to be compared with each other. They
// keep up with the wall clock, which serves when the last one cannot be read.
Stamp next_stamp(const std::string& root, Instant earliest = {});

}  // namespace ringfeed::journal

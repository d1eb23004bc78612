// Journals and taken files have time stamps in their names, which tell in which order innd wrote
// them. That order decides which fragments of lines belong together, so it must hold across
// processes and restarts even if the wall clock is set back. Any thread may ask for one.
#pragma once

#include <string>

#include "common/clock.h"

namespace ringfeed::journal {

// Returns the wall clock's time, but no less than `earliest`, and more than the last stamp that was
// given for the queue folder `root`. Stamps are only to be compared with each other.
Instant next_stamp(const std::string& root, Instant earliest = {});

}  // namespace ringfeed::journal

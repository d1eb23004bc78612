// Journals and taken files are named by time stamps, whose order says in which order innd wrote
// them. Keepers and workers, past and present, must agree on it whatever the wall clock does.
#pragma once

#include <string>

#include "common/clock.h"

namespace ringfeed::journal {

// The wall clock's time, unless that is before `earliest` or not after the last stamp that was
// given for the folder `root`. Stamps are only to be compared with each other.
Instant next_stamp(const std::string& root, Instant earliest = {});

}  // namespace ringfeed::journal

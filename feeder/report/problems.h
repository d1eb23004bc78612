// Lists all that is wrong in a snapshot. /healthz, the page, JSON, `ringfeedctl check` and the
// nightly mail show this one list. The functions are pure.
//
// A problem is critical if nothing can be fed: the queue or the input has failed, or every peer is
// in trouble. Most sites always have some peer that is down, so one is not enough.
#pragma once

#include <string>
#include <vector>

#include "feeder/report/snapshot.h"

namespace ringfeed::report {

// The critical ones come first. Only those of peers have their `since`.
std::vector<Problem> find_problems(const Snapshot& snapshot);

// "alpha down: the peer is down: ...; ADVICE (since TIME)"
std::string describe(const Problem& problem);

}  // namespace ringfeed::report

// Lets --repair apply to the articles that an earlier run has staged without it, and left queued.
// Sent as they are, they would be rejected, and innd would then refuse their repaired copies.
//
// So their input lines are moved to a list in the staged folder before any peer starts, and the
// Stager reads that list before its input. The list is on the disk before the lines leave the
// queue, and stays until its articles have been staged anew, so a crash loses nothing.
//
// These functions wait for the disk, and the caller holds the queue's lock.
#pragma once

#include <functional>
#include <string_view>

#include "common/result.h"
#include "feeder/config/settings.h"
#include "feeder/import/collector.h"
#include "feeder/import/relay.h"

namespace ringfeed::importer {

// Call it at the start of each run of --send, while the queue is not open. With Repair::no it only
// notes that what is staged from now on is not repaired.
Result<> withdraw_unrepaired(const config::Settings& settings, Repair repair);

// Visits the articles of the list, which have their pathhost already, and one peer each. It stops
// early if the collector does.
void read_unrepaired(const config::Settings& settings, Collector& collector,
                     const std::function<void(const FoundArticle&)>& visit);

// For when all that read_unrepaired() gave has been committed.
Result<> remove_unrepaired_list(const config::Settings& settings);

}  // namespace ringfeed::importer

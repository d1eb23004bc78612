// A run of --send --dry-run. It reads and checks the input as --send does, and prints what each
// peer would be offered, and what innd would reject. It opens no queue, writes no file and makes no
// connection, so it may run beside a feeder. Only the main thread calls it.
#pragma once

#include "feeder/config/options.h"

namespace ringfeed::app {

// Returns the exit code.
int dry_run(const config::Options& options);

}  // namespace ringfeed::app

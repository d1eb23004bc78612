// Keeps a run of --send away from the files of a live feeder. That feeder could not start while
// the run holds its queue, and its status file and log would tell of other peers.
//
// So the run takes another backlog directory in two cases:
//
// - Beside INN, with no -b, if its own would be a feeder's: "ringfeed-send" in pathspool.
// - If some process is using its queue: "@send" within its own directory. It goes on there for as
//   long as that has articles left.
//
// It waits for the disk and may open queues, with the same limits as the functions of choice.h.
#pragma once

#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::sharing {

// Changes the directory in `settings` if need be. If the configuration is a feeder's, this also
// moves the log and the status file there, unless flags name them, and turns the web server off.
void keep_send_apart(config::Settings& settings, const config::Options& options);

}  // namespace ringfeed::sharing

// Which folder of the backlog directory holds a feeder's queue. The first of these that exists:
//
// 1. A queue whose link leads to the feeder's configuration file.
// 2. A queue with no owner, as after release 1.0.0 or after its file was renamed, unless the peers
//    in it show that it is another feeder's.
// 3. Only for -x and ringfeedctl: another feeder's queue that has one of this feeder's peers.
// 4. A folder that the feeder's keeper has claimed, and that has no queue yet.
// 5. "@ringfeed", if it is free.
// 6. "@ringfeed-NAME", after the configuration file.
#pragma once

#include <string>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::sharing {

// Each of these returns settings.queue_folder if that is set.

// For a feeder that is starting. -x and --send leave the owner of a queue as it is. If the folder
// cannot be made, that shows when it is used.
std::string claim_queue_folder(const config::Settings& settings, const config::Options& options);

// The folder that claim_queue_folder() would return. It writes nothing.
std::string predict_queue_folder(const config::Settings& settings);

// For ringfeedctl. With no -c, or a file with no peers, a directory's only queue will do, whichever
// file it belongs to, and several queues of other files are an error that lists them.
Result<std::string> find_queue_folder(const config::Settings& settings,
                                      const config::Options& options);

}  // namespace ringfeed::sharing

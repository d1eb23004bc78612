// Checks that this process can use the files that the feeder needs: the spool, the queue, the
// input, the logs, and each peer's TLS files and rnews target. It changes none of them. The caller
// first becomes the feeder's user (feeder_user.h). It waits for the disk, and is for the main
// thread.
#pragma once

#include "feeder/config/findings.h"
#include "feeder/config/settings.h"

namespace ringfeed::check {

// A fault that would stop articles from being sent is a mistake, and any other is a warning.
// `settings.queue_folder` must be set.
void check_access(const config::Settings& settings, config::Findings& findings);

}  // namespace ringfeed::check

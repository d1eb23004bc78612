// Tells an operator whether the feeder would work. It serves -C, and the reply to "ringfeedctl
// reload".
//
// Loading a configuration checks only what the files say. These checks add whether the feeder's
// user can use the files that it needs (access.h), whether newsfeeds agrees with the configuration
// (newsfeeds_check.h) and, for -C, what the backlog directory holds (sharing/survey.h).
//
// The checks wait for the disk, and are for the main thread.
#pragma once

#include <string>

#include "feeder/config/configuration.h"

namespace ringfeed::check {

// Does -C: prints what is wrong, and with --show every setting. Returns the exit code, which is a
// failure after an error or a mistake. Run as root, it becomes the feeder's user for good.
int run(config::Options options);

// As -C, for a running feeder that has just loaded `settings`. It does not look at any queue,
// because the feeder has its own queue open and surveys the others on another thread.
config::Findings review(const config::Options& options, const config::Settings& settings);

// "place: warning: cause", as -C prints it.
std::string describe(const config::Finding& finding);

}  // namespace ringfeed::check

// Tells an operator whether the feeder would work: -C, and the verdict on a reload.
#pragma once

#include <string>

#include "feeder/config/configuration.h"

namespace ringfeed::check {

// Does -C: prints what is wrong, and with --show every setting. Returns the exit code.
int run(config::Options options);

// What -C finds in the configuration, the files and newsfeeds, for a feeder that is running.
// `settings` are the ones that it has just loaded.
config::Findings review(const config::Options& options, const config::Settings& settings);

// "place: warning: cause", as -C prints it.
std::string describe(const config::Finding& finding);

}  // namespace ringfeed::check

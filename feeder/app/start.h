// Decides from the command line what this process is to be, and runs it on the main thread.
//
// - With a channel, such as innd's socket or a pipe, it becomes the keeper.
// - With --worker, it is the worker that a keeper has started.
// - With all its input in files, it needs no journal, and is a worker with no keeper.
#pragma once

#include <string>
#include <vector>

#include "feeder/config/options.h"

namespace ringfeed::app {

// `arguments` are those that gave `options`, without the program's name. Returns the exit code.
int run(config::Options options, const std::vector<std::string>& arguments);

}  // namespace ringfeed::app

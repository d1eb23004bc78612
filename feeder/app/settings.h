// Loads the worker's settings, at the start and at each reload. Only the main thread calls these.
#pragma once

#include <memory>

#include "common/result.h"
#include "feeder/config/options.h"
#include "feeder/config/settings.h"

namespace ringfeed::app {

// It also opens the log that the configuration names, and logs the configuration's warnings. The
// caller must set the queue folder.
Result<std::shared_ptr<config::Settings>> load_settings(const config::Options& options);

// As load_settings(), but the result keeps the queue of the `running` settings.
Result<std::shared_ptr<config::Settings>> reload_settings(const config::Options& options,
                                                          const config::Settings& running);

void open_log(const config::Settings& settings, const config::Options& options);

}  // namespace ringfeed::app

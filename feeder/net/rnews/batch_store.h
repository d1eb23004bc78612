// The two ways in which the rnews transport delivers a batch: as a file, or to a command. Any
// thread may call these, but they block, so an event loop runs them in the background.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/config/settings.h"

namespace ringfeed::net {

// Makes the directory if need be. The batch appears there whole and synced, under a new name that
// sorts by time, or not at all.
Result<> write_batch(const std::string& directory, std::string_view batch);

// Runs `command` with the batch as its standard input. Only exit status 0 is success. After
// `timeout`, the command and its children are killed.
Result<> pipe_batch(const std::vector<std::string>& command, std::string_view batch,
                    Duration timeout);

// Whether this process could write in the link's directory, or run its command. It does neither.
Result<> check_batch_target(const config::LinkSettings& link);

}  // namespace ringfeed::net

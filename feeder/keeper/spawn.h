// Starts the keeper's children: the worker, and the command of -s. Only the keeper's main thread
// calls these.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "common/fd.h"
#include "feeder/journal/write_end.h"

namespace ringfeed::keeper {

// Where the worker finds what it inherits. The channel is its standard input.
inline constexpr int kSharedStateFd = 3;
inline constexpr int kNotifyFd = 4;
inline constexpr int kKeeperPipeFd = 5;  // a pipe that reaches end of file when the keeper dies

// The worker starts with the keeper's signals still blocked, so none can kill it early.
Result<pid_t> spawn_worker(const std::vector<std::string>& arguments, int channel,
                           const journal::WriteEnd& write_end, int keeper_pipe);

// Runs the command of -s in a shell, writing to `output`.
Result<pid_t> spawn_command(const std::string& command, int output);

}  // namespace ringfeed::keeper

// Questions about other processes. Any thread may ask.
#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

namespace ringfeed {

// Whether `pid` is a running process other than this one. It may belong to any user.
inline bool is_other_live_process(pid_t pid) {
  return pid > 0 && pid != ::getpid() && (::kill(pid, 0) == 0 || errno == EPERM);
}

}  // namespace ringfeed

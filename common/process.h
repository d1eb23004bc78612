// Questions about other processes. Any thread may ask.
#pragma once

#include <fmt/format.h>
#include <sys/types.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <string>

namespace ringfeed {

// Whether `pid` is a running process other than this one. It may belong to any user.
inline bool is_other_live_process(pid_t pid) {
  return pid > 0 && pid != ::getpid() && (::kill(pid, 0) == 0 || errno == EPERM);
}

// How a child ended, to follow its name in a message. `status` is from waitpid().
inline std::string describe_end(int status) {
  return WIFSIGNALED(status) ? fmt::format("was killed by signal {}", WTERMSIG(status))
                             : fmt::format("exited with status {}", WEXITSTATUS(status));
}

}  // namespace ringfeed

#include "common/seccomp.h"

#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <initializer_list>

namespace ringfeed {
namespace {

bool child_is_killed_for(std::initializer_list<long> system_calls) {
  if (::prctl(PR_GET_SECCOMP) <= 0) return false;
  // Unlike fork(), this runs no library's handlers and sends no SIGCHLD, which to the feeder is an
  // operator's command.
  const auto child = static_cast<pid_t>(::syscall(SYS_clone, 0, 0, 0, 0, 0));
  if (child == 0) {
    ::prctl(PR_SET_DUMPABLE, 0);
    // With these arguments each call fails, if the filter lets it through.
    for (const long number : system_calls) ::syscall(number, -1, 0, 0, 0, 0, 0);
    ::syscall(SYS_exit_group, 0);
  }
  // If the child cannot be run, doing without the call is the safe choice.
  if (child < 0) return true;
  int status = 0;
  while (::waitpid(child, &status, __WALL) < 0) {
    if (errno != EINTR) return true;
  }
  return WIFSIGNALED(status);
}

template <long... kSystemCalls>
bool is_killed_for_any() {
  static const bool is_killed = child_is_killed_for({kSystemCalls...});
  return is_killed;
}

}  // namespace

bool is_killed_for(OptionalCall call) {
  switch (call) {
    case OptionalCall::io_uring:
      return is_killed_for_any<SYS_io_uring_setup, SYS_io_uring_enter, SYS_io_uring_register>();
    case OptionalCall::openat2:
      return is_killed_for_any<SYS_openat2>();
    case OptionalCall::epoll_pwait2:
      return is_killed_for_any<SYS_epoll_pwait2>();
    case OptionalCall::sched_setattr:
      return is_killed_for_any<SYS_sched_getattr, SYS_sched_setattr>();
    case OptionalCall::splice:
      return is_killed_for_any<SYS_vmsplice, SYS_splice>();
  }
  return false;
}

}  // namespace ringfeed

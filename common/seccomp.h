// Finds out whether a system call that we can do without is safe to try.
//
// A seccomp filter can answer a forbidden call with an error, or kill the process with SIGSYS,
// which is systemd's default. So under a filter each such call is first made in a child process.
#pragma once

namespace ringfeed {

enum class OptionalCall { io_uring, openat2, epoll_pwait2, sched_setattr, splice };

// True if this process would get SIGSYS for the call, or if that cannot be found out. The first
// question about each call may wait for the child, and the answer is remembered. Any thread may
// ask.
bool is_killed_for(OptionalCall call);

}  // namespace ringfeed

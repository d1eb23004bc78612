// A seccomp filter can answer a system call with an error, or with SIGSYS, which is systemd's
// default. The calls that we can do without are therefore tried in a child process first.
#pragma once

namespace ringfeed {

enum class OptionalCall { io_uring, openat2, epoll_pwait2, sched_setattr };

// Whether this process would get SIGSYS for the call. Each is tried once, and only under a filter.
// Any thread may ask.
bool is_killed_for(OptionalCall call);

}  // namespace ringfeed

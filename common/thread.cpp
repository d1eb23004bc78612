#include "common/thread.h"

#include <pthread.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>

#include "common/seccomp.h"

namespace ringfeed {
namespace {

// Blocks signals while it lives, so that a thread that is started meanwhile inherits the mask.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    // A fault that is blocked kills the process without running its handler.
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  SignalsBlocked(const SignalsBlocked&) = delete;
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

// The kernel's sched_attr, which glibc declares only from 2.41.
struct SchedulingAttributes {
  std::uint32_t size, policy;
  std::uint64_t flags;
  std::int32_t nice;
  std::uint32_t priority;
  std::uint64_t runtime_ns, deadline_ns, period_ns;
};

// Leaves alone a thread that the operator has given another policy.
template <class Change>
void change_scheduling(Change change) {
  if (is_killed_for(OptionalCall::sched_setattr)) return;
  SchedulingAttributes attributes{};
  if (::syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0) return;
  if (attributes.policy != SCHED_OTHER) return;
  change(attributes);
  ::syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace

void prefer_short_time_slices() {
  change_scheduling([](SchedulingAttributes& attributes) { attributes.runtime_ns = 200'000; });
}

void lower_priority() {
  change_scheduling([](SchedulingAttributes& attributes) { attributes.nice += 10; });
}

void set_thread_stack_size(ByteSize size) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, size.bytes);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

long sleeps_of_this_thread() {
  rusage usage{};
  ::getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

std::thread start_thread(const char* name, std::function<void()> body) {
  const SignalsBlocked inherited;
  return std::thread([name, body = std::move(body)] {
    pthread_setname_np(pthread_self(), name);
    body();
  });
}

}  // namespace ringfeed

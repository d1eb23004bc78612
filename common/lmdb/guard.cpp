#include "common/lmdb/guard.h"

#include <csignal>
#include <mutex>

namespace ringfeed::lmdb {
namespace {

struct sigaction earlier_sigsegv;
struct sigaction earlier_sigbus;

// Returns only if the thread is not within guarded().
void leave_guarded_call() {
  if (guard_target() != nullptr) siglongjmp(*guard_target(), 1);
}

void on_fault(int signal, siginfo_t* info, void* /*context*/) {
  const bool was_sent = info->si_code <= 0;
  if (!was_sent) leave_guarded_call();
  // The signal is not LMDB's doing, so its earlier action is restored. A fault happens again when
  // this handler returns, but a signal that some process sent has to be raised again.
  ::sigaction(signal, signal == SIGBUS ? &earlier_sigbus : &earlier_sigsegv, nullptr);
  if (was_sent) ::raise(signal);
}

}  // namespace

void install_guard(MDB_env* env) {
  static std::once_flag installed;
  std::call_once(installed, [] {
    struct sigaction action {};
    action.sa_sigaction = on_fault;
    // The jump does not restore the signal mask, so the handler must leave it alone.
    action.sa_flags = SA_SIGINFO | SA_NODEFER;
    ::sigaction(SIGSEGV, &action, &earlier_sigsegv);
    ::sigaction(SIGBUS, &action, &earlier_sigbus);
  });
  mdb_env_set_assert(env, [](MDB_env*, const char*) { leave_guarded_call(); });
}

sigjmp_buf*& guard_target() {
  thread_local sigjmp_buf* target = nullptr;
  return target;
}

}  // namespace ringfeed::lmdb

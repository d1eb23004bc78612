// Turns a crash inside LMDB into an error code, so that a damaged queue can be salvaged.
//
// LMDB trusts its file. On a damaged page it fails an assertion or follows a wild pointer, and a
// sector that cannot be read raises SIGBUS in whoever touches its place in the map.
//
// guarded() records a jump target for the calling thread, and then makes the call. The handlers for
// SIGSEGV, SIGBUS and LMDB's assertions jump to that target, and guarded() returns kTrapped. A
// fault on a thread that has no target is not LMDB's, and gets the action that the signal had
// before.
//
// The jump abandons LMDB in the middle of its work. A read transaction can still be aborted, but a
// write transaction cannot, and Environment never writes again after either.
//
// Any thread may use this. Calls of guarded() must not be nested.
#pragma once

#include <lmdb.h>

#include <csetjmp>

namespace ringfeed::lmdb {

// The call was cut short, and LMDB's own state may be half changed.
inline constexpr int kTrapped = MDB_LAST_ERRCODE + 100;

// Must have been called for an environment before guarded() can protect its calls.
void install_guard(MDB_env* env);

// Where the calling thread goes on a fault, or null outside guarded().
sigjmp_buf*& guard_target();

// Returns what `call` returns, or kTrapped. No destructor runs on the way out, so `call` must do
// nothing but call LMDB and read its map.
template <class Call>
int guarded(const Call& call) {
  sigjmp_buf target;
  if (sigsetjmp(target, 0) != 0) {
    guard_target() = nullptr;
    return kTrapped;
  }
  guard_target() = &target;
  const int code = call();
  guard_target() = nullptr;
  return code;
}

}  // namespace ringfeed::lmdb

// Starting and scheduling threads. Any thread may call these.
#pragma once

#include <functional>
#include <thread>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed {

// A member of an object that belongs to the thread which made it. The object's methods call
// check(), which aborts on any other thread.
class ThreadOwner {
 public:
  void check() const { RINGFEED_ASSERT(std::this_thread::get_id() == owner_); }

 private:
  std::thread::id owner_ = std::this_thread::get_id();
};

// Starts a thread that takes no signals other than its own faults. `name` is for top(1) and
// perf(1), has at most 15 bytes, and must outlive the thread, as a literal does. Throws
// std::system_error if the system has no thread to give.
std::thread start_thread(const char* name, std::function<void()> body);

// For the threads that are started from now on.
void set_thread_stack_size(ByteSize size);

// Asks for short time slices for this thread and those that it starts. They get no more of the
// processor, but on Linux 6.12 and later they need not wait out another task's slice when they
// wake. Elsewhere it does nothing.
void prefer_short_time_slices();

// Makes this thread give way to the others when the processors are all busy. It still gets a share,
// about a tenth of theirs. This cannot be undone.
void lower_priority();

// Counts voluntary context switches only, so being preempted on a busy machine adds none.
long sleeps_of_this_thread();

}  // namespace ringfeed

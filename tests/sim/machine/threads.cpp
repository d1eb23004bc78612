#include "tests/sim/machine/threads.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>

#include "feeder/journal/write_end.h"

// AddressSanitizer must be told of each change of stack. In other builds these are null.
extern "C" {
// NOLINTBEGIN(bugprone-reserved-identifier)
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
// NOLINTEND(bugprone-reserved-identifier)
}

namespace ringfeed::sim {
namespace {

constexpr std::size_t kStackBytes = 256 * kKiB;
constexpr std::uint64_t kMaxTurnsInAnInstant = 100'000;

struct Stack {
  const void* bottom = nullptr;
  std::size_t size = 0;
};

Threads* running_threads = nullptr;
Stack scheduler_stack;

std::vector<char*>& free_stacks() {
  static std::vector<char*> stacks;
  return stacks;
}

// Each has a page below it that cannot be used, so that an overflow faults.
char* take_stack() {
  if (free_stacks().empty()) {
    auto* mapped = static_cast<char*>(
        ::mmap(nullptr, 2 * kStackBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    const int result = ::mprotect(mapped + kStackBytes, kStackBytes, PROT_READ | PROT_WRITE);
    RINGFEED_ASSERT(result == 0);
    return mapped + kStackBytes;
  }
  char* stack = free_stacks().back();
  free_stacks().pop_back();
  return stack;
}

void switch_stacks(ucontext_t& from, const ucontext_t& to, Stack stack, bool is_for_good = false) {
  void* fake_stack = nullptr;
  const bool is_sanitized = __sanitizer_start_switch_fiber != nullptr;
  if (is_sanitized) {
    __sanitizer_start_switch_fiber(is_for_good ? nullptr : &fake_stack, stack.bottom, stack.size);
  }
  ::swapcontext(&from, &to);
  if (is_sanitized) __sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);
}

}  // namespace

void Threads::start_process(const std::shared_ptr<Process>& process, std::function<void()> main) {
  processes_.push_back(process);
  start_thread(process, [process = process.get(), main = std::move(main)] {
    main();
    process->is_alive = false;
  });
}

Threads::Id Threads::start_thread(const std::shared_ptr<Process>& process,
                                  std::function<void()> body) {
  Thread& thread =
      threads_.emplace_back(Thread{++last_id_, process, std::move(body), take_stack()});
  ::getcontext(&thread.context);
  thread.context.uc_stack = {.ss_sp = thread.stack, .ss_size = kStackBytes};
  ::makecontext(&thread.context, &Threads::enter, 0);
  return thread.id;
}

void Threads::enter() {
  if (__sanitizer_finish_switch_fiber != nullptr) {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack.bottom, &scheduler_stack.size);
  }
  Threads& self = *running_threads;
  Thread& thread = *self.current_;
  try {
    std::exchange(thread.body, nullptr)();
  } catch (const Violation&) {
    if (!self.violation_) self.violation_ = std::current_exception();
  }
  thread.has_ended = true;
  self.wake(&self);
  switch_stacks(thread.context, self.scheduler_, scheduler_stack, true);
}

bool Threads::is_running(Id thread) const {
  return std::ranges::find(threads_, thread, &Thread::id) != threads_.end();
}

void Threads::kill(Process& process) {
  if (!process.is_alive) return;
  process.is_alive = false;
  process.was_killed = true;
  if (!process.shared_memory) return;
  std::string& memory = process.memory_at_kill;
  memory.resize(sizeof(journal::WriteEnd::SharedState));
  ::syscall(SYS_pread64, process.shared_memory.get(), memory.data(), memory.size(), 0);
}

void Threads::kill_all() {
  for (const auto& process : processes_) kill(*process);
}

bool Threads::wait(const std::function<bool()>& is_ready, Instant deadline) {
  if (in_dead_process()) return false;
  if (is_ready()) return true;
  if (deadline <= world_.now()) return false;
  Thread& thread = *current_;
  thread.is_ready = &is_ready;
  thread.changes_seen = changes_;
  const bool was_ready = wait_for(nullptr, deadline);
  thread.is_ready = nullptr;
  return was_ready;
}

void Threads::sleep(Duration time) {
  if (!in_dead_process()) wait_for(nullptr, world_.now() + time);
}

bool Threads::wait_for(const void* object, Instant deadline) {
  Thread& thread = *current_;
  thread.object = object;
  thread.deadline = deadline;
  thread.is_woken = false;
  suspend();
  thread.object = nullptr;
  return thread.is_woken;
}

void Threads::wake(const void* object) {
  for (Thread& thread : threads_) {
    if (thread.object == object) thread.is_woken = true;
  }
}

void Threads::suspend() { switch_stacks(current_->context, scheduler_, scheduler_stack); }

bool Threads::may_run(Thread& thread) {
  if (thread.is_woken || thread.deadline <= world_.now()) return true;
  if (!thread.process->is_alive) return thread.object == nullptr;
  if (thread.is_ready == nullptr || thread.changes_seen == changes_) return false;
  thread.changes_seen = changes_;
  thread.is_woken = (*thread.is_ready)();
  return thread.is_woken;
}

bool Threads::has_threads(const Process* process) const {
  return std::ranges::any_of(threads_,
                             [&](const Thread& each) { return each.process.get() == process; });
}

// Dead processes go first, and one at a time, since they may share memory.
Threads::Thread* Threads::choose() {
  const Process* dead = has_threads(last_run_) && !last_run_->is_alive ? last_run_ : nullptr;
  for (const Thread& thread : threads_) {
    if (dead == nullptr && !thread.process->is_alive) dead = thread.process.get();
  }
  std::vector<Thread*> ready;
  for (Thread& thread : threads_) {
    if ((dead == nullptr || thread.process.get() == dead) && may_run(thread))
      ready.push_back(&thread);
  }
  RINGFEED_ASSERT(dead == nullptr || !ready.empty());
  return ready.empty() ? nullptr : ready[world_.below(ready.size())];
}

void Threads::resume(Thread& thread) {
  running_threads = this;
  current_ = &thread;
  const std::shared_ptr<Process> process = thread.process;
  last_run_ = process.get();
  use_clock_of(*thread.process);
  switch_stacks(scheduler_, thread.context, {thread.stack, kStackBytes});
  thread.process->clock_lead = clock_now() - world_.now();
  current_ = nullptr;
  if (!thread.has_ended) return;
  free_stacks().push_back(thread.stack);
  threads_.remove_if([](const Thread& each) { return each.has_ended; });
  if (has_threads(process.get()) || process->memory_at_kill.empty()) return;
  const std::string& memory = process->memory_at_kill;
  ::syscall(SYS_pwrite64, process->shared_memory.get(), memory.data(), memory.size(), 0);
}

void Threads::finish_ended_processes() {
  if (std::ranges::any_of(threads_, [](const Thread& each) { return !each.process->is_alive; })) {
    return;
  }
  std::vector<std::shared_ptr<Process>> ended;
  std::erase_if(processes_, [&](const auto& process) {
    if (!process->is_alive) ended.push_back(process);
    return !process->is_alive;
  });
  for (const auto& process : ended) std::exchange(process->on_end, nullptr)();
}

Instant Threads::run_ready() {
  for (std::uint64_t turns = 0;; ++turns) {
    finish_ended_processes();
    Thread* thread = choose();
    if (thread == nullptr) break;
    require(turns < kMaxTurnsInAnInstant, "{} is in a busy loop", thread->process->name);
    resume(*thread);
  }
  if (violation_) std::rethrow_exception(std::exchange(violation_, nullptr));
  Instant first = kNever;
  for (const Thread& thread : threads_) first = std::min(first, thread.deadline);
  return first;
}

}  // namespace ringfeed::sim

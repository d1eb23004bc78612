// The feeder's processes and threads, which all take turns on the one real thread. A simulated
// thread runs until it waits, so the seed alone decides their order.
//
// A process that is killed cannot simply be dropped, since its memory and descriptors must be
// freed. Its threads run on to their ends instead, before anything else happens. Meanwhile all
// their system calls fail, and what they write to shared memory is undone.
#pragma once

#include <ucontext.h>

#include <exception>
#include <functional>
#include <list>
#include <memory>

#include "common/fd.h"
#include "tests/sim/world.h"

namespace ringfeed::sim {

struct Process {
  std::string name;
  Fd shared_memory;
  std::function<void()> on_end;  // called outside any thread

  bool is_alive = true;
  bool was_killed = false;
  Duration clock_lead{};  // of its clock_now() over the world's time
  std::string memory_at_kill;
};

class Threads {
 public:
  using Id = std::uint64_t;

  explicit Threads(World& world) : world_(world) {}
  Threads(const Threads&) = delete;

  // The process ends when `main` returns.
  void start_process(const std::shared_ptr<Process>& process, std::function<void()> main);
  Id start_thread(const std::shared_ptr<Process>& process, std::function<void()> body);
  bool is_running(Id thread) const;
  void kill(Process& process);
  void kill_all();

  // The process of the thread that is running, or null outside any thread.
  std::shared_ptr<Process> current() const { return current_ ? current_->process : nullptr; }
  bool in_thread() const { return current_ != nullptr; }
  bool in_dead_process() const { return current_ != nullptr && !current_->process->is_alive; }

  // These are for a thread. wait() returns whether `is_ready` held before the deadline, and asks it
  // again only after record_change(). In a dead process, time does not pass.
  bool wait(const std::function<bool()>& is_ready, Instant deadline);
  void sleep(Duration time);
  // For a condition variable or a lock. A thread that waits for one is woken by wake().
  bool wait_for(const void* object, Instant deadline);
  void wake(const void* object);
  // Some descriptor may have become readable.
  void record_change() { ++changes_; }

  // Runs threads until all of them wait. Returns the first of their deadlines.
  Instant run_ready();
  // Makes clock_now() that of the process.
  void use_clock_of(const Process& process) const { set_clock(world_.now() + process.clock_lead); }

 private:
  struct Thread {
    Id id = 0;
    std::shared_ptr<Process> process;
    std::function<void()> body;
    char* stack = nullptr;
    ucontext_t context{};
    bool has_ended = false;

    Instant deadline{};
    const void* object = nullptr;
    const std::function<bool()>* is_ready = nullptr;
    std::uint64_t changes_seen = 0;
    bool is_woken = false;
  };

  static void enter();
  bool may_run(Thread& thread);
  bool has_threads(const Process* process) const;
  Thread* choose();
  void resume(Thread& thread);
  void suspend();
  void finish_ended_processes();

  World& world_;
  std::list<Thread> threads_;
  std::vector<std::shared_ptr<Process>> processes_;
  Thread* current_ = nullptr;
  const Process* last_run_ = nullptr;
  ucontext_t scheduler_{};
  Id last_id_ = 0;
  std::uint64_t changes_ = 0;
  std::exception_ptr violation_;
};

}  // namespace ringfeed::sim

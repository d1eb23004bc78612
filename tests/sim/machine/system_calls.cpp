// Takes the place of libc's functions for files, waiting, time and threads. See machine.h.
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <array>

#include "tests/sim/machine/machine.h"

// NOLINTBEGIN(bugprone-macro-parentheses)
// REPLACE(NAME, RESULT, PARAMETERS) { ... } defines the function that the linker knows by that
// name. Within it, REAL(NAME) is libc's own.
#define REPLACE(name, Result, parameters)             \
  extern "C" Result sim_##name parameters asm(#name); \
  extern "C" Result sim_##name parameters
#define REAL(name)                                                                               \
  [] {                                                                                           \
    static const auto real = reinterpret_cast<decltype(&sim_##name)>(::dlsym(RTLD_NEXT, #name)); \
    return real;                                                                                 \
  }()
// For a call that needs only `allowed` to hold, which is not asked outside a simulated thread.
#define GUARD(name, Result, parameters, arguments, allowed)             \
  REPLACE(name, Result, parameters) {                                   \
    Machine* machine = Machine::of_caller();                            \
    return machine == nullptr || (allowed) ? REAL(name) arguments : -1; \
  }
// For a call that changes nothing that another thread can wait for.
#define MAY_FAIL(name, Result, parameters, arguments, error) \
  GUARD(name, Result, parameters, arguments, machine->allows_call(#name, error))
// NOLINTEND(bugprone-macro-parentheses)

namespace ringfeed::sim {
namespace {

bool allows_change(Machine& machine, const char* name, int error) {
  const bool is_allowed = machine.allows_call(name, error);
  machine.threads.record_change();
  return is_allowed;
}

bool allows_creating(Machine& machine, const char* name, const char* path) {
  return allows_change(machine, name, EIO) && (machine.inside([&] {
           return machine.disk.create(path);
         }) || machine.fail_call(name, ENOSPC));
}

bool allows_opening(Machine& machine, const char* path, int flags) {
  return (flags & O_CREAT) != 0 ? allows_creating(machine, "open", path)
                                : machine.allows_call("open", EMFILE);
}

bool allows_removing(Machine& machine, const char* name, const char* path) {
  if (!allows_change(machine, name, EIO)) return false;
  if (::syscall(SYS_faccessat, AT_FDCWD, path, F_OK) == 0) machine.disk.record_removal();
  return true;
}

bool allows_writing(Machine& machine, const char* name, int fd, off_t end) {
  return machine.allows_call(name, EIO) && (machine.inside([&] {
           return machine.disk.write(fd, end);
         }) || machine.fail_call(name, ENOSPC));
}

// Returns an errno. The space is only accounted for, since to clear it would take long.
int allocate(Machine& machine, int fd, off_t end) {
  const bool is_allocated = machine.allows_call("fallocate", EINTR) && (machine.inside([&] {
                              return machine.disk.allocate(fd, end);
                            }) || machine.fail_call("fallocate", ENOSPC));
  return is_allocated ? 0 : errno;
}

Instant deadline_after(const Machine& machine, const timespec* span) {
  return span != nullptr ? machine.world.now() + from_timespec(*span) : kNever;
}

int poll_now(pollfd* events, nfds_t count) {
  timespec none{};
  return static_cast<int>(::syscall(SYS_ppoll, events, count, &none, nullptr, 0));
}

int wait_on_condition(pthread_cond_t* condition, pthread_mutex_t* mutex, Instant deadline) {
  ::pthread_mutex_unlock(mutex);
  const bool was_woken = Machine::get()->threads.wait_for(condition, deadline);
  ::pthread_mutex_lock(mutex);
  return was_woken ? 0 : ETIMEDOUT;
}

// Whoever holds the lock is in a system call. Outside a simulated thread nobody may need to wait.
template <class Lock>
int take_lock(Lock* lock, int (*try_to_take)(Lock*)) {
  int result = 0;
  while ((result = try_to_take(lock)) == EBUSY) {
    Machine* machine = Machine::of_caller();
    RINGFEED_ASSERT(machine != nullptr);
    const bool is_dead = machine->threads.in_dead_process();
    machine->threads.wait_for(nullptr, machine->world.now() + (is_dead ? 0ms : 1ms));
  }
  return result;
}

}  // namespace

// Files. Our code has the names with 64, and some libraries have those without.

GUARD(open, int, (const char* path, int flags, mode_t mode), (path, flags, mode),
      allows_opening(*machine, path, flags))
GUARD(open64, int, (const char* path, int flags, mode_t mode), (path, flags, mode),
      allows_opening(*machine, path, flags))
GUARD(mkdir, int, (const char* path, mode_t mode), (path, mode),
      allows_creating(*machine, "mkdir", path))
GUARD(mkfifo, int, (const char* path, mode_t mode), (path, mode),
      allows_creating(*machine, "mkfifo", path))
GUARD(unlink, int, (const char* path), (path), allows_removing(*machine, "unlink", path))
GUARD(rmdir, int, (const char* path), (path), allows_removing(*machine, "rmdir", path))
GUARD(remove, int, (const char* path), (path), allows_removing(*machine, "remove", path))
GUARD(rename, int, (const char* from, const char* to), (from, to),
      allows_change(*machine, "rename", EIO))
GUARD(pwrite, ssize_t, (int fd, const void* bytes, std::size_t size, off_t at),
      (fd, bytes, size, at), allows_writing(*machine, "pwrite", fd, at + static_cast<off_t>(size)))

REPLACE(pwrite64, ssize_t, (int fd, const void* bytes, std::size_t size, off_t at)) {
  if (Machine* machine = Machine::of_caller()) {
    if (!allows_writing(*machine, "pwrite", fd, at + static_cast<off_t>(size))) return -1;
    // Only the copier's writes can be short here, since only they may start within a page.
    if (at % 4096 > 512 && machine->world.injects_fault(50)) size = 1 + machine->world.below(size);
  }
  return REAL(pwrite64)(fd, bytes, size, at);
}

GUARD(splice, ssize_t, (int in, off_t* from, int out, off_t* to, std::size_t size, unsigned flags),
      (in, from, out, to, size, flags), allows_writing(*machine, "splice", out, *to + 1))
MAY_FAIL(writev, ssize_t, (int fd, const iovec* parts, int count), (fd, parts, count), EIO)
MAY_FAIL(pread64, ssize_t, (int fd, void* bytes, std::size_t size, off_t at), (fd, bytes, size, at),
         EIO)
MAY_FAIL(stat, int, (const char* path, void* status), (path, status), ENOMEM)
MAY_FAIL(stat64, int, (const char* path, void* status), (path, status), ENOMEM)
MAY_FAIL(fstat64, int, (int fd, void* status), (fd, status), ENOMEM)
MAY_FAIL(statx, int, (int folder, const char* path, int flags, unsigned mask, void* status),
         (folder, path, flags, mask, status), ENOMEM)
MAY_FAIL(access, int, (const char* path, int mode), (path, mode), ENOMEM)
MAY_FAIL(truncate64, int, (const char* path, off_t size), (path, size), EIO)
MAY_FAIL(ftruncate64, int, (int fd, off_t size), (fd, size), EIO)
MAY_FAIL(futimens, int, (int fd, const timespec* times), (fd, times), EIO)
MAY_FAIL(unlinkat, int, (int folder, const char* path, int flags), (folder, path, flags), EIO)
MAY_FAIL(renameat2, int,
         (int from_folder, const char* from, int to_folder, const char* to, unsigned flags),
         (from_folder, from, to_folder, to, flags), EIO)
MAY_FAIL(flock, int, (int fd, int operation), (fd, operation), ENOLCK)

// Only LMDB calls it by this name.
REPLACE(mmap, void*, (void* place, std::size_t size, int access, int flags, int fd, off_t at)) {
  Machine* machine = Machine::of_caller();
  return machine == nullptr || fd < 0 || machine->allows_call("mmap", EIO)
             ? REAL(mmap)(place, size, access, flags, fd, at)
             : MAP_FAILED;
}

REPLACE(opendir, DIR*, (const char* path)) {
  Machine* machine = Machine::of_caller();
  return machine == nullptr || machine->allows_call("opendir", EMFILE) ? REAL(opendir)(path)
                                                                       : nullptr;
}

REPLACE(fallocate64, int, (int fd, int mode, off_t at, off_t size)) {
  Machine* machine = Machine::of_caller();
  if (machine != nullptr && mode == FALLOC_FL_KEEP_SIZE) {
    return allocate(*machine, fd, at + size) == 0 ? 0 : -1;
  }
  return machine == nullptr || machine->allows_call("fallocate", EIO)
             ? REAL(fallocate64)(fd, mode, at, size)
             : -1;
}

REPLACE(posix_fallocate64, int, (int fd, off_t at, off_t size)) {
  Machine* machine = Machine::of_caller();
  const int error = machine != nullptr ? allocate(*machine, fd, at + size) : 0;
  return error != 0 ? error : REAL(posix_fallocate64)(fd, at, size);
}

REPLACE(fdatasync, int, (int fd)) {
  Machine* machine = Machine::of_caller();
  return machine != nullptr ? machine->sync(fd) : 0;
}

REPLACE(fsync, int, (int fd)) { return sim_fdatasync(fd); }

// The channel, the notify pipe, and the other descriptors that wake a thread.

MAY_FAIL(read, ssize_t, (int fd, void* bytes, std::size_t size), (fd, bytes, size), 0)
MAY_FAIL(recv, ssize_t, (int fd, void* bytes, std::size_t size, int flags),
         (fd, bytes, size, flags), ENOMEM)
MAY_FAIL(getsockopt, int, (int fd, int level, int name, void* value, socklen_t* size),
         (fd, level, name, value, size), 0)
MAY_FAIL(setsockopt, int, (int fd, int level, int name, const void* value, socklen_t size),
         (fd, level, name, value, size), EINTR)
MAY_FAIL(poll, int, (pollfd * events, nfds_t count, int timeout), (events, count, timeout), 0)
GUARD(write, ssize_t, (int fd, const void* bytes, std::size_t size), (fd, bytes, size),
      allows_change(*machine, "write", 0))
GUARD(shutdown, int, (int fd, int how), (fd, how), allows_change(*machine, "shutdown", 0))

// A dead process still needs this to stop its own threads.
REPLACE(eventfd_write, int, (int fd, std::uint64_t value)) {
  if (Machine* machine = Machine::get()) machine->threads.record_change();
  return REAL(eventfd_write)(fd, value);
}

REPLACE(close, int, (int fd)) {
  if (Machine* machine = Machine::get()) machine->threads.record_change();
  return REAL(close)(fd);
}

// The kernel takes milliseconds to destroy an instance, so the workers use one in turn.
REPLACE(inotify_init1, int, (int flags)) {
  static const int instance = REAL(inotify_init1)(flags);
  std::array<char, 4096> events{};
  while (::syscall(SYS_read, instance, events.data(), events.size()) > 0) continue;
  return ::fcntl(instance, F_DUPFD_CLOEXEC, 0);
}

// Waiting.

REPLACE(ppoll, int, (pollfd * events, nfds_t count, const timespec* span, const sigset_t* mask)) {
  Machine* machine = Machine::of_caller();
  if (machine == nullptr) return REAL(ppoll)(events, count, span, mask);
  const Instant deadline = deadline_after(*machine, span);
  if (machine->allows_call("ppoll", 0)) {
    machine->threads.wait([=] { return count > 0 && poll_now(events, count) > 0; }, deadline);
  }
  if (!machine->threads.in_dead_process() || count == 0) return poll_now(events, count);
  // The first descriptor is the one that tells its waiter to stop.
  events[0].revents = POLLIN;
  return 1;
}

REPLACE(epoll_wait, int, (int epoll, epoll_event* events, int count, int milliseconds)) {
  if (Machine::of_caller() == nullptr) return REAL(epoll_wait)(epoll, events, count, milliseconds);
  pollfd event{epoll, POLLIN, 0};
  const timespec span = to_timespec(milliseconds * 1ms);
  sim_ppoll(&event, 1, milliseconds < 0 ? nullptr : &span, nullptr);
  return event.revents != 0 ? REAL(epoll_wait)(epoll, events, count, 0) : 0;
}

// The event loop falls back to epoll_wait().
REPLACE(syscall, long, (long number, long a, long b, long c, long d, long e, long f)) {
  if (number != SYS_epoll_pwait2) return REAL(syscall)(number, a, b, c, d, e, f);
  errno = ENOSYS;
  return -1;
}

REPLACE(clock_gettime, int, (clockid_t clock, timespec* time)) {
  const Machine* machine = Machine::get();
  if (machine == nullptr) return REAL(clock_gettime)(clock, time);
  *time = to_timespec(clock == CLOCK_REALTIME ? machine->wall_time().time_since_epoch()
                                              : machine->uptime());
  return 0;
}

// Threads.

REPLACE(pthread_create, int,
        (pthread_t * thread, const pthread_attr_t*, void* (*body)(void*), void* argument)) {
  Threads& threads = Machine::get()->threads;
  *thread = threads.start_thread(threads.current(), [=] { body(argument); });
  return 0;
}

REPLACE(pthread_join, int, (pthread_t thread, void**)) {
  Threads& threads = Machine::get()->threads;
  while (threads.is_running(thread)) threads.wait_for(&threads, kNever);
  return 0;
}

REPLACE(pthread_detach, int, (pthread_t)) { return 0; }
REPLACE(pthread_setname_np, int, (pthread_t, const char*)) { return 0; }

REPLACE(pthread_mutex_lock, int, (pthread_mutex_t * mutex)) {
  return take_lock(mutex, ::pthread_mutex_trylock);
}

REPLACE(pthread_rwlock_rdlock, int, (pthread_rwlock_t * lock)) {
  return take_lock(lock, ::pthread_rwlock_tryrdlock);
}

REPLACE(pthread_rwlock_wrlock, int, (pthread_rwlock_t * lock)) {
  return take_lock(lock, ::pthread_rwlock_trywrlock);
}

REPLACE(pthread_cond_wait, int, (pthread_cond_t * condition, pthread_mutex_t* mutex)) {
  return wait_on_condition(condition, mutex, kNever);
}

REPLACE(pthread_cond_clockwait, int,
        (pthread_cond_t * condition, pthread_mutex_t* mutex, clockid_t, const timespec* time)) {
  const Machine& machine = *Machine::get();
  return wait_on_condition(condition, mutex,
                           machine.world.now() + from_timespec(*time) - machine.uptime());
}

// This is for builds against a glibc that lacks the one above.
REPLACE(pthread_cond_timedwait, int,
        (pthread_cond_t * condition, pthread_mutex_t* mutex, const timespec* time)) {
  const Machine& machine = *Machine::get();
  return wait_on_condition(
      condition, mutex,
      machine.world.now() + (Instant(from_timespec(*time)) - machine.wall_time()));
}

REPLACE(pthread_cond_broadcast, int, (pthread_cond_t * condition)) {
  if (Machine* machine = Machine::get()) machine->threads.wake(condition);
  return 0;
}

REPLACE(pthread_cond_signal, int, (pthread_cond_t * condition)) {
  return sim_pthread_cond_broadcast(condition);
}

}  // namespace ringfeed::sim

#include "feeder/keeper/spawn.h"

#include <fcntl.h>
#include <spawn.h>

#include <csignal>

namespace ringfeed::keeper {
namespace {

class Spawner {
 public:
  Spawner() {
    ::posix_spawn_file_actions_init(&actions_);
    ::posix_spawnattr_init(&attributes_);
  }
  Spawner(const Spawner&) = delete;
  ~Spawner() {
    ::posix_spawn_file_actions_destroy(&actions_);
    ::posix_spawnattr_destroy(&attributes_);
  }

  // The child gets `fd` under the number `as`. It is first copied to a high number, since `as` may
  // be the present number of a descriptor that is still to be passed.
  void pass(int fd, int as) {
    const Fd& copy = copies_.emplace_back(::fcntl(fd, F_DUPFD_CLOEXEC, kKeeperPipeFd + 1));
    const int error = copy ? ::posix_spawn_file_actions_adddup2(&actions_, copy.get(), as) : errno;
    if (error != 0) error_ = error;
  }

  void reset_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    ::posix_spawnattr_setsigmask(&attributes_, &signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGXFSZ);
    ::posix_spawnattr_setsigdefault(&attributes_, &signals);
    ::posix_spawnattr_setflags(&attributes_, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  }

  Result<pid_t> run(const char* program, std::vector<std::string> words) {
    std::vector<char*> argv;
    argv.reserve(words.size() + 1);
    for (std::string& word : words) argv.push_back(word.data());
    argv.push_back(nullptr);
    pid_t pid = 0;
    if (error_ == 0) {
      error_ = ::posix_spawn(&pid, program, &actions_, &attributes_, argv.data(), environ);
    }
    if (error_ != 0) return os_error(program, error_);
    return pid;
  }

 private:
  posix_spawn_file_actions_t actions_{};
  posix_spawnattr_t attributes_{};
  std::vector<Fd> copies_;
  int error_ = 0;
};

}  // namespace

Result<pid_t> spawn_worker(const std::vector<std::string>& arguments, int channel,
                           const journal::WriteEnd& write_end, int keeper_pipe) {
  Spawner spawner;
  spawner.pass(channel, STDIN_FILENO);
  spawner.pass(write_end.memory_fd(), kSharedStateFd);
  spawner.pass(write_end.notify_fd(), kNotifyFd);
  spawner.pass(keeper_pipe, kKeeperPipeFd);
  std::vector<std::string> words{program_invocation_name, "--worker"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  // This path leads to the keeper's own program even after an upgrade has replaced the file, so the
  // two always agree on what they share.
  return spawner.run("/proc/self/exe", std::move(words));
}

Result<pid_t> spawn_command(const std::string& command, int output) {
  Spawner spawner;
  spawner.pass(output, STDOUT_FILENO);
  spawner.reset_signals();
  return spawner.run("/bin/sh", {"sh", "-c", command});
}

}  // namespace ringfeed::keeper

#include "feeder/net/rnews/batch_store.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "common/fd.h"
#include "common/process.h"
#include "common/text.h"

namespace ringfeed::net {
namespace {

constexpr std::size_t kMaxOutputBytes = 200;
constexpr int kMaxPauseMs = 50;

std::string unique_name() {
  static std::atomic<std::uint64_t> made{0};
  return fmt::format("{}-{}-{}", clock_now().time_since_epoch().count(), ::getpid(), made++);
}

// The command's input is a file in memory and not a pipe. If we died while writing to a pipe, the
// command would take the part that it had for a whole batch.
Result<Fd> as_input(std::string_view batch) {
  Fd file(::memfd_create("rnews-batch", MFD_CLOEXEC));
  if (!file) return os_error("memfd_create");
  if (auto written = write_all(file.get(), batch, "the batch"); !written) return written.error();
  ::lseek(file.get(), 0, SEEK_SET);
  return file;
}

// The child gets a process group of its own, default signals, and no descriptor but these.
Result<pid_t> spawn(const std::vector<std::string>& command, const Fd& input, const Fd& output) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input.get(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, output.get(), STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);

  pid_t child = 0;
  const int error =
      ::posix_spawnp(&child, arguments[0], &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) return os_error("cannot run " + command[0], error);
  return child;
}

// Waits up to `pause_ms` for the command's output, of which only the beginning is kept. Closes
// `pipe` at end of file.
void read_output(Fd& pipe, int pause_ms, std::string& output) {
  pollfd request{.fd = pipe.get(), .events = POLLIN};
  if (::poll(&request, 1, pause_ms) <= 0) return;
  std::array<char, 16 * kKiB> piece;
  const ssize_t count = ::read(pipe.get(), piece.data(), piece.size());
  if (count <= 0) {
    pipe.reset();
    return;
  }
  output.append(piece.data(), std::min<std::size_t>(count, kMaxOutputBytes - output.size()));
}

// Polls for the exit. End of file on the pipe cannot be waited for instead, since the command's
// children may hold the pipe open.
Result<> wait_for_exit(pid_t child, Fd pipe, const std::string& name, Duration timeout) {
  const Instant deadline = clock_now() + timeout;
  std::string output;
  int status = 0;
  for (int pause_ms = 1;; pause_ms = std::min(pause_ms + 1, kMaxPauseMs)) {
    const pid_t ended = ::waitpid(child, &status, WNOHANG);
    if (ended < 0) return os_error("cannot wait for " + name);
    if (ended == child) break;
    if (clock_now() >= deadline) {
      ::kill(-child, SIGKILL);
      ::kill(child, SIGKILL);  // it may have left its group
      ::waitpid(child, &status, 0);
      return Error{fmt::format("{} was killed after {:g} s", name, in_seconds(timeout))};
    }
    const bool was_open = static_cast<bool>(pipe);
    read_output(pipe, pause_ms, output);
    if (was_open && !pipe) pause_ms = 0;  // the exit is probably near
  }
  if (WIFEXITED(status) && WEXITSTATUS(status) == 0) return {};

  read_output(pipe, 0, output);
  std::string cause = name + " " + describe_end(status);
  if (!trim(output).empty()) cause += fmt::format(": {}", trim(output));
  return Error{cause};
}

}  // namespace

Result<> write_batch(const std::string& directory, std::string_view batch) {
  if (auto made = make_directories(directory); !made) return made;
  const std::string name = unique_name();
  const std::string path = directory + "/" + name;
  const std::string temporary = directory + "/." + name;  // rnews -U and shell globs skip dot files

  auto file = open_file(temporary, O_WRONLY | O_CREAT | O_EXCL);
  if (!file) return os_error(directory, file.error());
  Result<> result = write_all(file->get(), batch, directory);
  if (result && ::fsync(file->get()) != 0) result = os_error(directory);
  if (result && std::rename(temporary.c_str(), path.c_str()) != 0) result = os_error(path);
  if (result) return sync_directory(directory);
  ::unlink(temporary.c_str());
  return result;
}

Result<> pipe_batch(const std::vector<std::string>& command, std::string_view batch,
                    Duration timeout) {
  if (command.empty()) return Error{"neither rnews-directory nor rnews-command is set"};
  const auto input = as_input(batch);
  if (!input) return input.error();
  auto pipe = Pipe::create();
  if (!pipe) return pipe.error();
  const auto child = spawn(command, *input, std::exchange(pipe->write_end, {}));
  if (!child) return child.error();
  return wait_for_exit(*child, std::move(pipe->read_end), command[0], timeout);
}

Result<> check_batch_target(const config::LinkSettings& link) {
  if (link.rnews_command.empty()) return check_can_write_in(link.rnews_directory);
  const std::string& program = link.rnews_command.front();
  if (program.find('/') != std::string::npos) {
    return ::access(program.c_str(), X_OK) == 0 ? Result<>() : os_error(program);
  }
  const char* variable = std::getenv("PATH");
  for (std::string_view folders = variable != nullptr ? variable : "/bin:/usr/bin";
       !folders.empty();) {
    const std::string path = fmt::format("{}/{}", take_until(folders, ':'), program);
    if (::access(path.c_str(), X_OK) == 0) return {};
  }
  return Error{program + ": not found in PATH", ErrorKind::not_found};
}

}  // namespace ringfeed::net

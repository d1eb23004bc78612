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
#include "common/memory_budget.h"
#include "common/process.h"
#include "common/text.h"

namespace ringfeed::net {
namespace {

constexpr std::size_t kMaxOutputBytes = 200;
constexpr int kMaxPauseMs = 50;
constexpr ByteSize kMaxBatchInMemory{4 * kMiB};

std::string unique_name() {
  static std::atomic<std::uint64_t> made{0};
  return fmt::format("{}-{}-{}", clock_now().time_since_epoch().count(), ::getpid(), made++);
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

// A draft that is kept in a file, which the first append() opens.
class FileDraft : public BatchDraft {
 public:
  void append(std::string_view bytes) final {
    if (written_ && !file_) written_ = open();
    if (written_) written_ = write_all(file_.get(), bytes, place_);
  }
  Result<> deliver() final { return written_ ? finish() : written_; }

 protected:
  virtual Result<> open() = 0;
  virtual Result<> finish() = 0;

  Fd file_;
  std::string place_;  // for error messages

 private:
  Result<> written_;
};

class DirectoryDraft final : public FileDraft {
 public:
  explicit DirectoryDraft(std::string directory) { place_ = std::move(directory); }
  ~DirectoryDraft() override {
    if (file_) ::unlink(temporary().c_str());
  }

 private:
  // rnews -U and shell globs skip dot files.
  std::string temporary() const { return place_ + "/." + name_; }

  Result<> open() override {
    if (auto made = make_directories(place_); !made) return made;
    auto file = open_file(temporary(), O_WRONLY | O_CREAT | O_EXCL);
    if (!file) return os_error(place_, file.error());
    file_ = std::move(*file);
    return {};
  }

  Result<> finish() override {
    const std::string path = place_ + "/" + name_;
    if (::fsync(file_.get()) != 0) return os_error(place_);
    if (std::rename(temporary().c_str(), path.c_str()) != 0) return os_error(path);
    file_.reset();
    return sync_directory(place_);
  }

  const std::string name_ = unique_name();
};

// The command's input is a file and not a pipe. If we died while writing to a pipe, the command
// would take the part that it had for a whole batch.
class CommandDraft final : public FileDraft {
 public:
  CommandDraft(std::vector<std::string> command, ByteSize size, Duration timeout)
      : command_(std::move(command)), size_(size), timeout_(timeout) {}

 private:
  Result<> open() override {
    if (size_ <= kMaxBatchInMemory) charge_ = memory::Charge::within(memory::budget(), size_);
    if (charge_) {
      place_ = "a batch in memory";
      file_.reset(::memfd_create("rnews-batch", MFD_CLOEXEC));
    } else {
      const char* folder = std::getenv("TMPDIR");
      place_ = folder != nullptr ? folder : "/var/tmp";
      std::string path = place_ + "/ringfeed-batch-XXXXXX";
      file_.reset(::mkostemp(path.data(), O_CLOEXEC));
      if (file_) ::unlink(path.c_str());
    }
    return file_ ? Result<>() : os_error(place_);
  }

  Result<> finish() override {
    if (command_.empty()) return Error{"neither rnews-directory nor rnews-command is set"};
    ::lseek(file_.get(), 0, SEEK_SET);
    auto pipe = Pipe::create();
    if (!pipe) return pipe.error();
    const auto child = spawn(command_, file_, std::exchange(pipe->write_end, {}));
    if (!child) return child.error();
    return wait_for_exit(*child, std::move(pipe->read_end), command_[0], timeout_);
  }

  const std::vector<std::string> command_;
  const ByteSize size_;
  const Duration timeout_;
  std::optional<memory::Charge> charge_;
};

}  // namespace

std::unique_ptr<BatchDraft> draft_for_directory(std::string directory) {
  return std::make_unique<DirectoryDraft>(std::move(directory));
}

std::unique_ptr<BatchDraft> draft_for_command(std::vector<std::string> command, ByteSize size,
                                              Duration timeout) {
  return std::make_unique<CommandDraft>(std::move(command), size, timeout);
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

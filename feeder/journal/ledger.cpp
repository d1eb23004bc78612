#include "feeder/journal/ledger.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

#include "common/files.h"
#include "feeder/journal/room.h"
#include "feeder/journal/stamp.h"

namespace ringfeed::journal {
namespace {

// Later than every journal there, even if the clock has been set back.
Instant next_start(const std::string& folder) {
  Instant earliest{};
  if (const auto names = list_folder(folder)) {
    for (const std::string& name : *names) {
      if (const auto other = parse_name(name)) earliest = std::max(earliest, other->began + 1us);
    }
  }
  return next_stamp(folder_of(folder), earliest);
}

// Made under another name, since a journal whose bell nobody holds passes for a finished one.
Result<Fd> make_folder(const std::string& path) {
  const std::string draft = folder_of(path) + "/." + name_of(path);
  const std::string spare = spare_path(folder_of(path));
  const bool from_spare = std::rename(spare.c_str(), draft.c_str()) == 0;
  if (!from_spare && ::mkdir(draft.c_str(), 0775) != 0) return os_error(path);
  const std::string bell_draft = bell_path(draft);
  Result<Fd> bell = ::mkfifo(bell_draft.c_str(), 0664) == 0
                        ? open_file(bell_draft, O_RDWR | O_NONBLOCK)
                        : Result<Fd>(os_error(bell_draft));
  if (bell && std::rename(draft.c_str(), path.c_str()) != 0) bell = os_error(path);
  if (!bell) {
    ::unlink(bell_draft.c_str());
    if (from_spare) std::rename(draft.c_str(), spare.c_str());
    ::rmdir(draft.c_str());
  }
  return bell;
}

}  // namespace

void Ledger::Unmap::operator()(State* state) const { ::munmap(state, sizeof(State)); }

Result<Ledger> Ledger::create(const std::string& folder) {
  if (auto made = make_directories(folder); !made) return made.error();
  const std::string path = folder + "/" + make_name(next_start(folder));
  if (path.size() >= PATH_MAX) return os_error(path, ENAMETOOLONG);
  Fd memory(::memfd_create("ringfeed-ledger", MFD_CLOEXEC));
  if (!memory || ::ftruncate(memory.get(), sizeof(State)) != 0) return os_error("shared memory");
  auto bell = make_folder(path);
  if (!bell) return bell.error();
  auto ledger = adopt(std::move(memory), std::move(*bell));
  if (ledger) {
    path.copy(ledger->state_->path, path.size());
    ledger->path_ = path;
  }
  return ledger;
}

Result<Ledger> Ledger::adopt(Fd memory, Fd bell) {
  struct stat status {};
  if (::fstat(memory.get(), &status) != 0 || status.st_size != sizeof(State)) {
    return Error{"--worker is only for the process that ringfeed itself starts", EBADF};
  }
  void* mapped =
      ::mmap(nullptr, sizeof(State), PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0);
  if (mapped == MAP_FAILED) return os_error("shared memory");
  Ledger ledger;
  ledger.memory_ = std::move(memory);
  ledger.bell_ = std::move(bell);
  ledger.state_.reset(static_cast<State*>(mapped));
  ledger.path_.assign(ledger.state_->path, ::strnlen(ledger.state_->path, PATH_MAX));
  return ledger;
}

void Ledger::ring(char tone) const {
  // Fails only when the pipe is full, which wakes a reader just as well.
  [[maybe_unused]] const ssize_t count = ::write(bell_.get(), &tone, 1);
}

void Ledger::end() const {
  state_->ended = true;
  ::unlink(bell_path(path_).c_str());
  std::array<char, PIPE_BUF> unheard;
  while (::write(bell_.get(), &kBellEnd, 1) < 0 && errno == EAGAIN) {
    [[maybe_unused]] const ssize_t count = ::read(bell_.get(), unheard.data(), unheard.size());
  }
}

}  // namespace ringfeed::journal

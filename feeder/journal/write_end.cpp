#include "feeder/journal/write_end.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

#include "common/files.h"
#include "feeder/journal/preallocation.h"
#include "feeder/journal/stamp.h"

namespace ringfeed::journal {
namespace {

// Returns a stamp that is later than that of every journal in the folder, even if the clock has
// been set back.
//
// But if innd has already written to the channel, its later input may have been stamped while we
// were starting. Our journal must sort before that, so it gets the time at which we were given the
// channel.
Instant next_start(const std::string& folder, int channel, Instant forked) {
  Instant earliest{};
  if (const auto names = list_folder(folder)) {
    for (const std::string& name : *names) {
      if (const auto other = parse_name(name)) earliest = std::max(earliest, other->began + 1us);
    }
  }
  const Stamp stamp = next_stamp(folder_of(folder), earliest);
  return is_readable(channel) ? stamp.value - (stamp.made - forked) : stamp.value;
}

// Returns the notify pipe. The folder is made under a hidden name and then renamed, because a
// reader would take a journal whose pipe has no writer yet for a finished one.
Result<Fd> make_folder(const std::string& path) {
  const std::string draft = folder_of(path) + "/." + name_of(path);
  const std::string spare = spare_path(folder_of(path));
  const bool from_spare = std::rename(spare.c_str(), draft.c_str()) == 0;
  if (!from_spare && ::mkdir(draft.c_str(), 0775) != 0) return os_error(path);
  const std::string pipe_draft = notify_pipe_path(draft);
  ::unlink(pipe_draft.c_str());  // an attempt that failed may have left one in the spare
  Result<Fd> notify_pipe = ::mkfifo(pipe_draft.c_str(), 0664) == 0
                               ? open_file(pipe_draft, O_RDWR | O_NONBLOCK)
                               : Result<Fd>(os_error(pipe_draft));
  if (notify_pipe && std::rename(draft.c_str(), path.c_str()) != 0) notify_pipe = os_error(path);
  if (!notify_pipe) {
    ::unlink(pipe_draft.c_str());
    if (from_spare) std::rename(draft.c_str(), spare.c_str());
    ::rmdir(draft.c_str());
  }
  return notify_pipe;
}

}  // namespace

void WriteEnd::Unmap::operator()(SharedState* state) const { ::munmap(state, sizeof(SharedState)); }

Result<WriteEnd> WriteEnd::create(const std::string& folder, int channel, Instant forked) {
  if (auto made = make_directories(folder); !made) return made.error();
  const std::string path = folder + "/" + make_name(next_start(folder, channel, forked));
  if (path.size() >= PATH_MAX) return os_error(path, ENAMETOOLONG);
  Fd memory(::memfd_create("ringfeed-journal", MFD_CLOEXEC));
  if (!memory || ::ftruncate(memory.get(), sizeof(SharedState)) != 0)
    return os_error("shared memory");
  auto notify_pipe = make_folder(path);
  while (!notify_pipe && is_out_of_space(notify_pipe.error().kind) && free_spare_inode(folder)) {
    notify_pipe = make_folder(path);
  }
  if (!notify_pipe) return notify_pipe.error();
  auto write_end = adopt(std::move(memory), std::move(*notify_pipe));
  if (write_end) {
    path.copy(write_end->state_->path, path.size());
    write_end->path_ = path;
  }
  return write_end;
}

Result<WriteEnd> WriteEnd::adopt(Fd memory, Fd notify_pipe) {
  struct stat status {};
  if (::fstat(memory.get(), &status) != 0 || status.st_size != sizeof(SharedState)) {
    return Error{"--worker is only for the process that ringfeed itself starts"};
  }
  void* mapped =
      ::mmap(nullptr, sizeof(SharedState), PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0);
  if (mapped == MAP_FAILED) return os_error("shared memory");
  WriteEnd write_end;
  write_end.memory_ = std::move(memory);
  write_end.notify_pipe_ = std::move(notify_pipe);
  write_end.state_.reset(static_cast<SharedState*>(mapped));
  write_end.path_.assign(write_end.state_->path, ::strnlen(write_end.state_->path, PATH_MAX));
  return write_end;
}

void WriteEnd::notify(char signal) const {
  // This fails only when the pipe is full, which wakes a reader just as well.
  [[maybe_unused]] const ssize_t count = ::write(notify_pipe_.get(), &signal, 1);
}

void WriteEnd::record_failed_sync() const {
  state_->has_sync_failed = true;
  notify();
}

void WriteEnd::end() const {
  state_->ended = true;
  ::unlink(notify_pipe_path(path_).c_str());
  // A reader that has the pipe open must get this byte, so a full pipe is emptied to make room.
  std::array<char, PIPE_BUF> unread;
  while (::write(notify_pipe_.get(), &kNotifyEnd, 1) < 0 && errno == EAGAIN) {
    [[maybe_unused]] const ssize_t count = ::read(notify_pipe_.get(), unread.data(), unread.size());
  }
}

}  // namespace ringfeed::journal

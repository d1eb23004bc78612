#include "feeder/input/files/watcher.h"

#include <sys/inotify.h>
#include <sys/ioctl.h>

#include <array>
#include <cstring>

#include "common/log.h"

namespace ringfeed::input {

FileWatcher::FileWatcher(io::EventLoop& loop, std::function<void()> on_new_name,
                         std::function<void()> on_new_bytes)
    : on_new_name_(std::move(on_new_name)),
      on_new_bytes_(std::move(on_new_bytes)),
      inotify_(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
  if (inotify_) {
    listening_ = loop.watch(inotify_.get(), [this] { read_events(); });
  } else {
    log::notice("ME source {}; looking for new files once a second", os_error("inotify").message);
  }
}

bool FileWatcher::watch_folder(const std::string& path) {
  return ::inotify_add_watch(inotify_.get(), path.c_str(),
                             IN_CREATE | IN_MOVED_TO | IN_MOVE_SELF | IN_ONLYDIR) >= 0;
}

bool FileWatcher::watch_file(const std::string& path) {
  return ::inotify_add_watch(inotify_.get(), path.c_str(), IN_MODIFY | IN_MASK_ADD) >= 0;
}

bool FileWatcher::has_events() const {
  int waiting = 0;
  return ::ioctl(inotify_.get(), FIONREAD, &waiting) == 0 && waiting > 0;
}

void FileWatcher::read_events() {
  std::array<char, 16 * kKiB> bytes;
  const ssize_t count = ::read(inotify_.get(), bytes.data(), bytes.size());
  inotify_event event{};
  for (ssize_t at = 0; at < count; at += static_cast<ssize_t>(sizeof event + event.len)) {
    std::memcpy(&event, bytes.data() + at, sizeof event);
    if ((event.mask & IN_MODIFY) != 0) {
      on_new_bytes_();
    } else {
      on_new_name_();
    }
  }
}

}  // namespace ringfeed::input

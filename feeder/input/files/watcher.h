// Reports new names in folders, and new bytes in files, by inotify. The callbacks run on the loop's
// thread.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/fd.h"
#include "common/io/event_loop.h"

namespace ringfeed::input {

class FileWatcher {
 public:
  FileWatcher(io::EventLoop& loop, std::function<void()> on_new_name,
              std::function<void()> on_new_bytes);

  // These return false if the path cannot be watched, and the caller must then poll. They may be
  // repeated.
  bool watch_folder(const std::string& path);
  bool watch_file(const std::string& path);

  // Something has happened that the loop has not yet reported.
  bool has_events() const;

 private:
  void read_events();

  std::function<void()> on_new_name_;
  std::function<void()> on_new_bytes_;
  Fd inotify_;
  std::unique_ptr<io::Registration> listening_;
};

}  // namespace ringfeed::input

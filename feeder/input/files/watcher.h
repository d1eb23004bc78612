#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/fd.h"
#include "common/io/event_loop.h"

namespace ringfeed::input {

// Tells, by inotify, of new names in folders and of new bytes in files.
class FileWatcher {
 public:
  FileWatcher(io::EventLoop& loop, std::function<void()> on_new_name,
              std::function<void()> on_new_bytes);

  // False if it cannot be watched, so that the caller has to keep looking. May be repeated.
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

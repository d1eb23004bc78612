// Renders and writes the status file on a thread of its own. If the disk is slow, only the newest
// version waits and older ones are skipped. A failure is logged, but not again while it stays the
// same.
//
// Only the Reporter's thread may call it.
#pragma once

#include <functional>
#include <string>

#include "common/background_writer.h"
#include "common/log.h"

namespace ringfeed::report {

class StatusFile {
 public:
  StatusFile();

  // `render` gives the text. It may run after this object has gone, so it must own what it uses. If
  // no thread can be started, the file is written within this call.
  void write(std::string path, std::function<std::string()> render);

  // Waits, for a second at most, until the last version is written.
  void flush() { writer_.flush(); }

 private:
  struct Version {
    std::string path;
    std::function<std::string()> render;
  };

  BackgroundWriter<Version> writer_;
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::report

#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/io/thread_pool.h"

namespace ringfeed::report {

// Renders and writes the status file off the caller's thread. If the disk is slow, versions that
// are already out of date are skipped.
class StatusFile {
 public:
  explicit StatusFile(std::shared_ptr<io::Mailbox> mailbox);

  void write(std::string path, std::function<std::string()> render);

  // Waits, for a second at most, until the last version is written.
  void flush();

 private:
  struct Shared;
  std::shared_ptr<Shared> shared_;
  io::ThreadPool writer_;
};

}  // namespace ringfeed::report

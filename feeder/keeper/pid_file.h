// The pid file. The keeper writes it, or the worker if there is no keeper, from its main thread.
//
// Several feeders can share a pid file for a while: innd starts the new one before the old one has
// gone, and an operator may start a second by mistake. Each writes its pid when it starts. When the
// one that the file names leaves, it writes the pid of another that still runs, and removes the
// file only if there is none.
//
// They know of each other by locks on the file's folder. Each holds a shared lock on one byte,
// whose offset is made of the file's name and its own pid. The kernel drops it when it dies.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "common/clock.h"
#include "common/fd.h"

namespace ringfeed::keeper {

// A failure is logged, and feeding goes on.
class PidFile {
 public:
  explicit PidFile(std::string path);
  PidFile(const PidFile&) = delete;
  ~PidFile();

  // Writes our pid if the file names no running process. That is so after another feeder was
  // killed, and after systemd has made the folder anew for a restart of INN. Returns when to call
  // again.
  Instant repair(Instant now);

 private:
  void announce();
  std::optional<pid_t> named() const;
  std::optional<pid_t> other_feeder() const;
  off_t first_lock_offset() const;
  Result<> write(pid_t pid) const;

  std::string path_;
  Fd folder_;  // holds our lock
  Instant next_check_{};
};

}  // namespace ringfeed::keeper

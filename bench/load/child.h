// A program that ringfeed-load has started. It runs in a process group of its own, so that every
// process that it starts in turn is measured with it (see meter.h). Destroying the Child kills the
// whole group with SIGKILL, and waits for the child. Used by the main thread only.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/result.h"

namespace ringfeed::load {

using Argv = std::vector<std::string>;

class Child {
 public:
  // Runs `command` with INNCONF set to `inn_conf`. The descriptor `input` becomes its standard
  // input, and `output` both its standard output and its standard error.
  static Result<Child> start(const Argv& command, const std::string& inn_conf, int input,
                             int output);
  Child(Child&& other) noexcept : pid_(std::exchange(other.pid_, 0)) {}
  ~Child();

  pid_t pid() const { return pid_; }
  // Returns nothing while the child runs, and 128 plus the signal's number if a signal ended it.
  // The child is not reaped until destruction, so its CPU time can still be read.
  std::optional<int> exit_code() const;

 private:
  explicit Child(pid_t pid) : pid_(pid) {}

  pid_t pid_;
};

// The path of a program in the same folder as this one.
std::string sibling_program(const std::string& name);

}  // namespace ringfeed::load

// A program that we started, in a process group of its own, so that everything it starts in turn
// is measured with it and ends with it.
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
  // `output` takes both its standard output and its standard error.
  static Result<Child> start(const Argv& command, const std::string& inn_conf, int input,
                             int output);
  Child(Child&& other) noexcept : pid_(std::exchange(other.pid_, 0)) {}
  ~Child();

  pid_t pid() const { return pid_; }
  // Nothing while it runs; 128 plus the number after a signal. It is not reaped until
  // destruction, so its CPU time can still be read.
  std::optional<int> exit_code() const;

 private:
  explicit Child(pid_t pid) : pid_(pid) {}

  pid_t pid_;
};

// The path of a program in the same folder as this one.
std::string sibling_program(const std::string& name);

}  // namespace ringfeed::load

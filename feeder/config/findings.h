// What the loader has to say about a configuration.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ringfeed::config {

enum class Severity {
  note,     // only -C prints it
  warning,  // logged
  mistake,  // fails -C, but the feeder logs it and runs, since innfeed would have run too
  error     // fails the load
};

struct Finding {
  Severity severity;
  std::string place;  // "file:line" or a flag; empty if the cause starts with its own
  std::string cause;

  std::string text() const;
};

class Findings {
 public:
  // Keeps one of each, because a fault in a group is met again at each of its peers.
  void add(Severity severity, std::string_view place, std::string_view cause);

  // Whether add() has stopped keeping findings of this kind.
  bool is_full(Severity severity) const;

  const Finding* first(Severity severity) const;
  const std::vector<Finding>& all() const { return all_; }

 private:
  std::vector<Finding> all_;
  std::array<std::size_t, 4> counts_{};
};

}  // namespace ringfeed::config

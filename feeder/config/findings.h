// Collects the messages about a configuration, from loading it and from the checks of -C, so that
// one run can report many faults. A Findings is a plain value, used by one thread at a time.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ringfeed::config {

enum class Severity {
  // Advice, which only -C prints.
  info,
  // Something is ignored or corrected, or looks wrong. It is logged, and -C still succeeds.
  warning,
  // Something will not work as the operator meant, so -C fails. The feeder logs it and runs all the
  // same, because innfeed would have run, or because the rest of the feeder is unaffected.
  mistake,
  // The configuration is not loaded.
  error
};

struct Finding {
  Severity severity;
  std::string place;  // "file:line", a file or a flag; empty if `cause` names the place
  std::string cause;

  std::string text() const;  // "place: cause"
};

class Findings {
 public:
  // Escapes unprintable text. Ignores a repeat, because a fault in a group is met again at each of
  // its peers. After 100 findings of one severity it adds one that says so, and ignores the rest.
  void add(Severity severity, std::string_view place, std::string_view cause);

  // Whether add() now ignores findings of this severity.
  bool is_full(Severity severity) const;

  // Returns null if there is no finding of exactly this severity.
  const Finding* first(Severity severity) const;
  const std::vector<Finding>& all() const { return all_; }

 private:
  std::vector<Finding> all_;
  std::array<std::size_t, 4> counts_{};  // by severity
};

}  // namespace ringfeed::config

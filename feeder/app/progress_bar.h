// Shows how far a long run has come, on one line of standard error, if that is a terminal. Only the
// main thread uses it.
#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/print.h"

namespace ringfeed::app {

class ProgressBar {
 public:
  bool has_terminal() const { return has_terminal_; }
  bool is_due(Instant now) const { return has_terminal_ && now >= next_; }

  // `share` is from 0 to 1.
  void show(double share, std::string_view detail, Instant now) {
    next_ = now + kPeriod;
    share = std::clamp(share, 0.0, 1.0);
    const std::string bar(static_cast<std::size_t>(share * kWidth), '#');
    print_error(
        fmt::format("{}[{:<{}}] {:3.0f}%  {}", kClearLine, bar, kWidth, 100 * share, detail));
  }

  void clear() const {
    if (has_terminal_) print_error(kClearLine);
  }

 private:
  static constexpr Duration kPeriod = 200ms;
  static constexpr std::size_t kWidth = 24;
  static constexpr std::string_view kClearLine = "\r\033[K";

  const bool has_terminal_ = ::isatty(STDERR_FILENO) != 0;
  Instant next_{};
};

}  // namespace ringfeed::app

// The process's log: syslog, a file, and a terminal. Any thread may write, and none waits for
// the disk or for syslogd. Every message is passed through printable().
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::log {

enum class Level { error, warning, notice, debug };

struct Destinations {
  std::string syslog_tag;                // empty for no syslog
  std::string file;                      // empty for none
  bool standard_error = true;            // errors and warnings only
  std::uint64_t shrink_above_bytes = 0;  // 0 lets the file grow
  std::uint64_t shrink_to_bytes = 0;
};

// Also reopens the file. Until the first call, errors and warnings go to standard error.
void open(const Destinations& destinations);

// Waits, for a second at most, until everything logged so far is written.
void flush();

int debug_level();
void set_debug_level(int level);

void write(Level level, std::string_view message);

template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::error, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::warning, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void notice(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::notice, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
  if (debug_level() > 0) write(Level::debug, fmt::format(format, std::forward<Args>(args)...));
}

// Keeps a lasting fault to one line a minute.
class Throttle {
 public:
  bool allows(Instant now) {
    if (now < quiet_until_) return false;
    quiet_until_ = now + 60s;
    return true;
  }

 private:
  Instant quiet_until_{};
};

}  // namespace ringfeed::log

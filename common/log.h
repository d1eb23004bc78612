// The process's log, which goes to syslog, a file and standard error.
//
// Any thread may log. Once open() has been called, a thread of the log's own does the writing, so
// no caller waits for the disk or for syslogd. If that thread falls 20,000 messages behind, further
// ones are skipped, and a warning says how many. Every message is cut to 2,000 bytes and passed
// through printable().
//
// As in innfeed's log, a message starts with the name of the peer that it is about, or with "ME" if
// it is about the process.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::log {

// innreport passes over many of innfeed's lines, by patterns that a peer's words can match too. It
// lists every line of a program that it does not know. So a `report`, which must reach the nightly
// mail, has the tag "ringfeed" whatever the others have.
enum class Level { error, warning, report, notice, debug };

struct Destinations {
  std::string syslog_tag;                // empty for no syslog
  std::string file;                      // empty for none
  bool standard_error = true;            // errors and warnings only
  std::uint64_t shrink_above_bytes = 0;  // 0 lets the file grow
  std::uint64_t shrink_to_bytes = 0;     // see LogFile::shrink()
};

// Sets where messages go, and reopens the file. Until the first call, errors and warnings go
// straight to standard error and other messages are discarded.
void open(const Destinations& destinations);

// Waits, for a second at most, until everything logged so far is written.
void flush();

// Whether many messages wait to be written. A thread that can afford to wait, and must not have its
// messages skipped, calls flush() until this is false.
bool is_behind();

// Debug messages are written only while the level is above 0, and only to the file.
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
void report(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::report, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void notice(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::notice, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
  if (debug_level() > 0) write(Level::debug, fmt::format(format, std::forward<Args>(args)...));
}

// A little less than a day, so that no nightly mail falls between two reminders.
inline constexpr Duration kReminderPeriod = 23h;

// Limits the messages about a fault. The silence after each lasts a minute at first, and doubles up
// to kReminderPeriod while the fault lasts, since the nightly mail shows only so many lines. It is
// not thread-safe.
class Throttle {
 public:
  // Call it each time that the fault occurs. True if the caller may log now.
  bool allows(Instant now) {
    const bool is_new_fault = now >= last_fault_ + 1h;
    last_fault_ = now;
    if (!is_new_fault && now < quiet_until_) return false;
    silence_ = is_new_fault ? 1min : std::clamp<Duration>(2 * silence_, 1min, kReminderPeriod);
    quiet_until_ = now + silence_;
    return true;
  }

 private:
  Instant last_fault_{};
  Instant quiet_until_{};
  Duration silence_{};
};

}  // namespace ringfeed::log

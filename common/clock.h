// Time. There are two clocks, which share the type Instant: clock_now() never steps, and wall_now()
// is the system's date. Use to_wall() before showing a time from the first to a person.
//
// Any thread may call these.
#pragma once

#include <chrono>
#include <ctime>
#include <string>

namespace ringfeed {

using namespace std::chrono_literals;

using Duration = std::chrono::microseconds;
using Seconds = std::chrono::seconds;
using Instant = std::chrono::time_point<std::chrono::system_clock, Duration>;

inline constexpr Instant kNever = Instant::max();

// The time for time-outs and for everything that the queue stores. It starts as the wall clock,
// and then follows none of that clock's steps, so the two can differ by any amount.
Instant clock_now();

// Makes clock_now() go on from `now`, which is how a queue's time continues from the last run.
// Call it before anything has taken a deadline from the clock.
void set_clock(Instant now);

// The time since the machine started, less any for which it was suspended.
Duration uptime();

// The wall clock, for dates, file times and whatever people read.
Instant wall_now();

// Converts a time from clock_now() to the wall clock as it is set now. The epoch and kNever stand
// for no time, and are left as they are.
Instant to_wall(Instant time);
// The reverse, for a time that has passed. The result is never in the future.
Instant from_wall(Instant time);

inline double in_seconds(Duration span) { return std::chrono::duration<double>(span).count(); }

inline Duration from_seconds(double seconds) {
  return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
}

inline timespec to_timespec(Duration span) { return {span / 1s, span % 1s / 1ns}; }

inline Duration from_timespec(const timespec& time) {
  return Seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
}

// A wall-clock time as local time, laid out by strftime(3).
std::string format_time(Instant time, const std::string& format);

}  // namespace ringfeed

// Quantities as people like to read them. Any thread may call these. local_time() takes a time from
// clock_now(), and converts it to the wall clock.
#pragma once

#include <string>

#include "common/clock.h"

namespace ringfeed::report {

std::string brief_count(double count);    // "7", "0.4", "9999", "12.3k", "4.5M"
std::string brief_bytes(double bytes);    // "512 B", "2.5 kB", "1.2 GB"
std::string brief_span(Duration span);    // "0.3ms", "80ms", "12s", "5m03s", "2h05m", "3d04h"
std::string brief_age(Duration age);      // the same, but "0s" for less than a second
std::string local_time(Instant instant);  // "2024-03-01 14:05:09 +0100"

// A time of the wall clock as one word: "2024-03-01T14:05:09+0100".
std::string time_stamp(Instant wall_time);

}  // namespace ringfeed::report

// Parses the Date and Injection-Date headers. It keeps no state, so any thread may call it.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace ringfeed::importer {

// Reads the date of a header, in today's form and in those that old articles have:
//
//   Fri, 19 Nov 1982 16:14:55 -0500 (EST)    RFC 5322, with its obsolete variants
//   Friday, 19-Nov-82 16:14:55 EST           RFC 850
//   Fri Nov 19 16:14:55 1982                 ctime(3) and date(1)
//
// It reads every date that innd does, so anything may stand for the weekday and the zone. A zone
// that is absent or unknown counts as UTC. Returns nothing if the text is not a date.
std::optional<std::chrono::sys_seconds> parse_date(std::string_view text);

// Whether innd can read the date. It needs the order of RFC 5322, and a year from 1970 on.
bool innd_reads_date(std::string_view text);

// A date as it was written, for converting it.
struct WrittenDate {
  std::chrono::local_seconds time{};
  std::optional<std::chrono::minutes> zone;  // nothing if it is absent or unknown
  bool has_time = false;                     // if not, `time` is at midnight
  bool has_year_last = false;                // as in ctime(3)
};

// Reads all that parse_date() does, and also dates with no time, and those like 1996/03/04.
std::optional<WrittenDate> parse_written_date(std::string_view text);

// In the form of RFC 5322.
std::string format_date(const WrittenDate& date);

}  // namespace ringfeed::importer

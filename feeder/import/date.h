// Parses the Date and Injection-Date headers. It keeps no state, so any thread may call it.
#pragma once

#include <chrono>
#include <optional>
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

}  // namespace ringfeed::importer

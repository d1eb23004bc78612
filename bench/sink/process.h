// Process-wide helpers of ringfeed-sink and ringfeed-load: signals, limits, CPU clocks and output.
// The main thread calls prepare_process() once, before it starts other threads. Any thread may call
// the rest.
#pragma once

#include <ctime>
#include <optional>
#include <string>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::sink {

// Catches SIGINT and SIGTERM, ignores SIGPIPE, and lifts the limit on descriptors.
void prepare_process();
// Whether SIGINT or SIGTERM has arrived since then.
bool interrupted();

// Returns nothing if the process that the clock belongs to is gone.
std::optional<Duration> read_cpu_clock(clockid_t clock);
Duration thread_cpu_time();

// TMPDIR, or /tmp.
std::string temporary_directory();

// Writes to standard output and flushes it.
void print_now(std::string_view text);

}  // namespace ringfeed::sink

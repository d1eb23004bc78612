// What both bench programs ask of the process that they run in.
#pragma once

#include <ctime>
#include <optional>
#include <string>
#include <string_view>

#include "common/clock.h"

namespace ringfeed::sink {

// Catches SIGINT and SIGTERM, ignores SIGPIPE, and lifts the limit on descriptors.
void prepare_process();
bool interrupted();

// Nothing if the clock's process is gone.
std::optional<Duration> read_cpu_clock(clockid_t clock);
Duration thread_cpu_time();

// TMPDIR, or /tmp.
std::string temporary_directory();

// To standard output, at once.
void print_now(std::string_view text);

}  // namespace ringfeed::sink

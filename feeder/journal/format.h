// The journal on disk, format 1.
//
// A journal is a folder, named v1-STAMP-UPTIME-PID, that holds the bytes of one channel exactly
// as they came. They are in numbered segment files of one size, so that the reader can remove the
// front while the end is being written. preallocation.h explains the file `next`.
//
// The folder also has the notify pipe, a named pipe under the name `bell`. The keeper and its
// worker both hold it open for writing, and whichever is copying writes a byte to it after each
// write to a segment. That wakes the reader. When the channel ends, the copier removes the pipe and
// writes kNotifyEnd. If both processes die, the reader sees end of file instead. Either way it
// knows that the journal is complete.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/size.h"

namespace ringfeed::journal {

inline constexpr unsigned kVersion = 1;
inline constexpr std::uint64_t kSegmentBytes = 4 * kMiB;

inline constexpr char kNotifyMore = '+';
inline constexpr char kNotifyFull = '!';  // a copy or a preallocation has failed; free what you can
inline constexpr char kNotifyEnd = '.';   // the journal is complete

struct JournalName {
  unsigned version = kVersion;
  Instant began{};
};

// The queue keeps read positions by name, so no name may come twice. A stamp can, after a power
// cut, and so can a pid.
std::string make_name(Instant began);
std::optional<JournalName> parse_name(std::string_view name);

std::string segment_path(const std::string& journal, std::uint64_t segment);
std::string notify_pipe_path(const std::string& journal);

}  // namespace ringfeed::journal

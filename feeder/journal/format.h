// The journal on disk, format 1.
//
// A journal is a folder that holds the bytes of one channel exactly as they came. They are in
// numbered segment files of one size, so that the reader can remove the front while the end is
// being written. These are the names in the queue folder:
//
//   journal/v1-STAMP-UPTIME-PID/  one journal, with its stamp in microseconds and its keeper's pid
//       00000007, 00000008        the segments
//       bell                      the notify pipe
//       next                      empty; it holds disk space for the next segment (preallocation.h)
//   journal-spare/next            the same, for the next keeper
//   journal-spare-inodes/         empty files, which are removed when the disk has no inodes
//   last-stamp                    empty; its time is the latest stamp (stamp.h)
//
// A journal of another version is logged and left alone.
//
// The notify pipe is a named pipe. The keeper and its worker both hold it open for writing, and
// whichever is copying writes a byte to it after each write to a segment. That wakes the reader.
// When the channel ends, the copier removes the pipe and writes kNotifyEnd. If both processes die,
// the reader sees end of file instead. Either way it knows that the journal is complete.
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

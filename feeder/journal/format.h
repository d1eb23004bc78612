// A journal is a folder, v1-MICROSECONDS-PID, that holds the channel's bytes as they came, in
// numbered segments of one size, and a named pipe, the bell. room.h explains the file `next`.
//
// The keeper and its worker hold the bell open, and write to it after each write to a segment. So
// whoever reads the journal is woken by it, and sees end of file there once both have died.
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
inline constexpr char kNotifyFull = '!';  // the disk has no more room for the journal
inline constexpr char kNotifyEnd =
    '.';  // rung after the bell is unlinked, which needs no disk space

struct Name {
  unsigned version = kVersion;
  Instant began{};
};

std::string make_name(Instant began);
std::optional<Name> parse_name(std::string_view name);

std::string segment_path(const std::string& journal, std::uint64_t segment);
std::string notify_pipe_path(const std::string& journal);

}  // namespace ringfeed::journal

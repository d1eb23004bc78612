// What is known of a source of lines, and how far it has been read.
#pragma once

#include <cstdint>
#include <string>

#include "common/clock.h"
#include "feeder/input/lines/encoding.h"
#include "feeder/queue/changes.h"

namespace ringfeed::input {

enum class SourceKind {
  journal,
  funnel,        // the input file, which is followed as it grows
  one_shot,      // the input file of -x, which is read once
  spill,         // the file that innd writes when it cannot write to the channel
  dropped,       // an innfeed-dropped file
  peer_backlog,  // one of innfeed's backlog files, whose lines are all for one peer
  inbox          // a file in the queue folder's inbox, as --send leaves them
};

// The other kinds are imports, whose articles give way to those of the live feed.
inline bool is_live_feed(SourceKind kind) {
  return kind == SourceKind::journal || kind == SourceKind::funnel || kind == SourceKind::one_shot;
}

struct SourceInfo {
  SourceKind kind{};
  std::string name;         // for the log
  std::string peer;         // whose backlog it is
  Instant began{};          // the stamp of the journal or taken file; see journal/stamp.h
  bool counts_age = false;  // its lines count as having arrived when it was last written
  Duration age{};           // of the lines that were read last
  queue::Traffic import_as = queue::Traffic::import;  // unless it is a live feed
};

struct Position {
  std::uint64_t offset = 0;  // of the next line
  std::uint64_t line = 1;    // its number, or 0 if that is not known
  Encoding encoding = Encoding::unknown;
  bool skipping = false;  // `offset` is inside a line that is not wanted
  bool operator==(const Position&) const = default;
};

// "FILE:LINE", or "FILE: byte OFFSET" if the line is not known.
inline std::string place_of(const SourceInfo& info, const Position& position) {
  return info.name + (position.line != 0 ? ":" + std::to_string(position.line)
                                         : ": byte " + std::to_string(position.offset));
}

}  // namespace ringfeed::input

// What is known of a source of lines, and how far it has been read.
#pragma once

#include <cstdint>
#include <string>

#include "common/clock.h"
#include "feeder/input/lines/encoding.h"

namespace ringfeed::input {

enum class SourceKind { journal, funnel, spill, dropped, inbox, peer_backlog, batch };

inline bool is_live_feed(SourceKind kind) {
  return kind == SourceKind::journal || kind == SourceKind::funnel || kind == SourceKind::batch;
}

struct SourceInfo {
  SourceKind kind{};
  std::string name;  // for the log
  std::string peer;  // whose backlog it is
  Instant began{};   // the stamp of the journal or taken file; see stamp.h
};

struct Position {
  std::uint64_t offset = 0;  // of the next line
  std::uint64_t line = 1;    // 0 once a jump has lost the count
  Encoding encoding = Encoding::unknown;
  bool skipping = false;  // `offset` is inside a line that is not wanted
  bool operator==(const Position&) const = default;
};

}  // namespace ringfeed::input

// What the LineScanner has made of some lines.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/result.h"
#include "feeder/input/lines/parse.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

// A line that has only a token, a file name or a message-id. It can be admitted
// once the other field has been looked up.
struct BareLine {
  bool has_only_id() const { return is_bracketed(location); }
  bool is_worth_retrying() const {
    return !message_id && message_id.error().kind != ErrorKind::unusable;
  }

  std::string location;  // the one field, until the look-up
  Position position;
  // The error is ErrorKind::unusable if trying again cannot help.
  Result<std::string> message_id = Error{};
};

struct ScanResult {
  std::uint64_t admitted = 0;
  std::uint64_t skipped = 0;
  std::vector<BareLine> bare_lines;  // in neither count yet
};

}  // namespace ringfeed::input

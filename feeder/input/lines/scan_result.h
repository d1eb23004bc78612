// What the LineScanner has made of some lines.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/result.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

// A line of a taken file that has only a token or a file name. It can be admitted once its
// message-id has been read from the article.
struct BareLine {
  std::string location;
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

// The grammar of one input line: a location, a message-id, and the names of peers. These are pure
// functions.
#pragma once

#include <cstddef>
#include <string_view>

#include "common/size.h"
#include "feeder/input/line_sink.h"

namespace ringfeed::input {

inline constexpr std::size_t kMaxLine = kMiB;
inline constexpr std::size_t kMaxMessageId = 250;
inline constexpr std::size_t kMaxPeerName = 255;

enum class LineError {
  none,
  blank,
  control,
  location,
  only_id,
  no_id,
  bad_id,
  long_id,
  run_together
};

// Whether the word has the form of a message-id.
inline bool is_bracketed(std::string_view word) {
  return word.size() > 2 && word.front() == '<' && word.back() == '>';
}

struct ParsedLine {
  Line line;  // after an error, only its first two fields are meaningful
  LineError error = LineError::none;
};

// `text` has no LF. A byte-order mark and any white space around the fields are dropped.
ParsedLine parse_line(std::string_view text);

std::string_view describe(LineError error);

// Where a token and a message-id begin inside `text`, as when innd has written one line straight
// after the head of another. Never 0; npos if there is no such place.
std::size_t find_inner_line(std::string_view text);

bool is_peer_name(std::string_view name);

}  // namespace ringfeed::input

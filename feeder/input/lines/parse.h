// The grammar of one input line: location, message-id, and the names of peers.
#pragma once

#include <cstddef>
#include <string_view>

#include "common/size.h"
#include "feeder/input/destination.h"

namespace ringfeed::input {

inline constexpr std::size_t kLongestLine = kMiB;
inline constexpr std::size_t kLongestMessageId = 250;
inline constexpr std::size_t kLongestPeerName = 255;

enum class Fault { none, blank, control, location, no_id, bad_id, long_id, run_together };

struct Parsed {
  Line line;  // means something only with no fault
  Fault fault = Fault::none;
};

// `text` has no LF. A byte-order mark and any white space around the fields are dropped.
Parsed parse_line(std::string_view text);

std::string_view describe(Fault fault);

// Where a token and a message-id begin inside `text`, as when innd has written one line straight
// after half of another. Never 0; npos if there is no such place.
std::size_t find_inner_line(std::string_view text);

bool is_peer_name(std::string_view name);

}  // namespace ringfeed::input

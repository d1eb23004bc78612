// A location says where an article is. There are three kinds:
//
//   @0301...@         a storage token of INN
//   %7.4096.2500      segment, offset and length of an article that --send staged
//   anything else     a file, relative to the spool directory
//
// Input lines give a location as text, and the queue stores it packed. Packing turns a token's hex
// digits into bytes, and leaves the other kinds as they are. Any thread may call these functions.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ringfeed::spool {

inline constexpr std::size_t kMaxLocation = 4096;

// False for text that is empty or too long, holds a control character, or looks like a part of a
// token, as a line that was cut in two would give.
bool is_location(std::string_view text);

// Replaces the contents of `packed`. `text` must pass is_location().
void pack_location(std::string_view text, std::string& packed);

// The reverse of pack_location(). A token comes back in upper case.
std::string location_text(std::string_view packed);

}  // namespace ringfeed::spool

// Where an article is. Input lines give it as text; the queue stores it packed.
//
//   @0301...@         a storage token of INN
//   %7.4096.2500      segment, offset and length of an article that --send staged
//   anything else     a file, relative to the spool directory
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ringfeed::spool {

inline constexpr std::size_t kMaxLocation = 4096;

// False for text that is too long, holds a control character, or is only a part of a token.
bool is_location(std::string_view text);

// Replaces the contents of `packed`. `text` must pass is_location().
void pack_location(std::string_view text, std::string& packed);

std::string location_text(std::string_view packed);

}  // namespace ringfeed::spool

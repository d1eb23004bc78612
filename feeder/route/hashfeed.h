// Splits a feed by message-id, exactly as Diablo and the Q flag of INN's newsfeeds do, so that the
// shares of different servers fit together. Any thread may call it.
#pragma once

#include <span>
#include <string_view>

#include "feeder/config/settings.h"

namespace ringfeed::route {

// Whether, for any of the ranges, the id's hash modulo the range's modulus, plus one, lies in it.
bool in_any_range(std::span<const config::HashRange> ranges, std::string_view message_id);

}  // namespace ringfeed::route

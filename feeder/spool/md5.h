// MD5, by which INN's history and the Q flag of newsfeeds know a message-id. Any thread may call
// it.
#pragma once

#include <array>
#include <string_view>

namespace ringfeed::spool {

using Md5Digest = std::array<char, 16>;

Md5Digest md5(std::string_view bytes);

}  // namespace ringfeed::spool

// The commands of the handshake that a feed can do without. TLS, login and MODE HEADFEED are not
// among them: without those, more would be sent than the operator meant, or in the clear.
#pragma once

#include <cstdint>
#include <set>
#include <string_view>

namespace ringfeed::nntp {

enum class OptionalCommand : std::uint8_t { capabilities, compress, mode_stream, version };

using OptionalCommands = std::set<OptionalCommand>;

constexpr std::string_view name_of(OptionalCommand command) {
  switch (command) {
    case OptionalCommand::capabilities:
      return "CAPABILITIES";
    case OptionalCommand::compress:
      return "COMPRESS DEFLATE";
    case OptionalCommand::mode_stream:
      return "MODE STREAM";
    case OptionalCommand::version:
      return "VERSION 2";
  }
  return {};
}

}  // namespace ringfeed::nntp

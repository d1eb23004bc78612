// The things that a reply can answer.
#pragma once

#include <cstdint>
#include <string_view>

namespace ringfeed::nntp {

// A command with two replies, such as IHAVE, has a second value for the data that follows it.
enum class Command : std::uint8_t {
  nothing,
  greeting,
  capabilities,
  starttls,
  authinfo_user,
  authinfo_pass,
  compress,
  mode_headfeed,
  mode_stream,
  check,
  takethis,
  ihave,
  ihave_article,
  xbatch,
  xbatch_data,
  version,
  option,
  authinfo_simple,
  credentials,
  ihave_list,
  id_list,
  batch,
  batch_data,
  quit
};

// For the operator. The commands of the handshake are also sent under these names.
std::string_view name_of(Command command);

}  // namespace ringfeed::nntp

// What innd takes for a message-id and for the name of a newsgroup. These are pure functions.
#pragma once

#include <string_view>
#include <vector>

namespace ringfeed::importer {

inline constexpr std::size_t kMaxMessageId = 250;

// The first <...> in the value of a Message-ID header, or empty. Old articles may have a comment
// beside it.
std::string_view bracketed_id(std::string_view value);

// By RFC 5536, section 3.1.3.
bool is_valid_message_id(std::string_view id);

// The names between `separators` that a server could have as newsgroups. None of them holds
// anything that is special to a shell or could pass for a flag.
std::vector<std::string_view> valid_newsgroups(std::string_view value,
                                               std::string_view separators = ", \t");

}  // namespace ringfeed::importer

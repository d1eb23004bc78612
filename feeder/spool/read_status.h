// What an Error means for an article, and the checks that every storage method shares.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/result.h"
#include "feeder/spool/reader.h"

namespace ringfeed::spool {

inline Error would_block() { return {{}, ErrorKind::would_block}; }
inline Error missing(std::string reason) { return {std::move(reason), ErrorKind::not_found}; }
inline Error unusable(std::string reason) { return {std::move(reason), ErrorKind::unusable}; }

// For a fault of the spool as a whole, which says nothing about any one article.
Error as_failure(Error error);

Error too_large(std::uint64_t size, ByteSize limit);

void set_error(Read& read, const Error& error);

// Whether the article has that Message-ID. An empty `message_id` stands for any.
bool has_message_id(std::string_view wire, std::string_view message_id);

// The same for a tradspool file that was converted from native form. That form does not tell a bare
// LF from a line end, so there may be an empty line in the middle of what innd took for headers.
bool converted_file_has_message_id(std::string_view wire, std::string_view message_id);

// Hands over an article that carries the right Message-ID, if it is whole and within the limit.
void set_article(Read& read, SharedBytes wire, ByteSize limit);

}  // namespace ringfeed::spool

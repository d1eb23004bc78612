// How the code for a storage method ends a Read: with set_article() or with set_error(). Any thread
// may call these.
//
// Inside this folder a failure is an Error, whose kind decides the ReadStatus. The difference
// matters: a missing or unusable article is given up, while a failed one is tried again. Missing is
// final, so it needs evidence: the store must be there, and must show that the article has gone.
// Whatever could also be explained by a wrong map, mount or setting is a failure.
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

// For a fault of the spool as a whole, such as an absent folder. It makes the error count as
// ReadStatus::failed, unless it is would_block.
Error as_failure(Error error);

Error overwritten(std::string_view file);
Error cut_short();
Error too_large(std::uint64_t size, ByteSize limit);

// ENOENT makes the article missing, and a name that is too long makes it unusable. Any
// other system error is ReadStatus::failed.
void set_error(Read& read, const Error& error);

// For an article whose Message-ID has been checked. If it is over `limit` or has no final dot line,
// the Read becomes unusable instead.
void set_article(Read& read, SharedBytes wire, ByteSize limit);

}  // namespace ringfeed::spool

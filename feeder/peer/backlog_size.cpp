#include "feeder/peer/backlog_size.h"

#include "feeder/spool/token.h"

namespace ringfeed::peer {

ByteSize line_size(const queue::Entry& entry) {
  constexpr std::size_t kTokenText = 2 * spool::kTokenBytes + 2;
  constexpr std::size_t kSpaceAndLineEnd = 2;
  const std::size_t location = spool::as_token(entry.location) ? kTokenText : entry.location.size();
  return {location + entry.message_id.size() + kSpaceAndLineEnd};
}

}  // namespace ringfeed::peer

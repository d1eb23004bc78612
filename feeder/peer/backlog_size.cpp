#include "feeder/peer/backlog_size.h"

#include "feeder/queue/store/admin.h"
#include "feeder/spool/token.h"

namespace ringfeed::peer {

ByteSize line_size(const queue::Entry& entry) {
  constexpr std::size_t kTokenText = 2 * spool::kTokenBytes + 2;
  constexpr std::size_t kSpaceAndLineEnd = 2;
  const std::size_t location = spool::as_token(entry.location) ? kTokenText : entry.location.size();
  return {location + entry.message_id.size() + kSpaceAndLineEnd};
}

Result<ByteSize> measure_backlog(queue::Store& store, queue::PeerId peer, queue::Sequence end) {
  ByteSize total;
  for (const queue::ArticleState state :
       {queue::ArticleState::waiting, queue::ArticleState::retrying}) {
    const Result<> listed =
        queue::list(store, peer, state, [&](const queue::ListedArticle& article) {
          if (state == queue::ArticleState::waiting && article.sequence >= end) return false;
          if (!article.entry.message_id.empty()) total.bytes += line_size(article.entry).bytes;
          return true;
        });
    if (!listed) return listed.error();
  }
  return total;
}

}  // namespace ringfeed::peer

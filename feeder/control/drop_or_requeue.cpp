#include "feeder/control/drop_or_requeue.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/queue/store/admin.h"
#include "feeder/report/units.h"

namespace ringfeed::control {

using queue::ArticleState;

namespace {

// Nothing if the store does not know the peer.
Result<std::optional<queue::PeerId>> find_peer(queue::Store& store, const std::string& name) {
  const auto contents = store.summary();
  if (!contents) return contents.error();
  for (const queue::PeerRecord& record : contents->peers) {
    if (record.name == name) return std::optional(record.id);
  }
  return std::optional<queue::PeerId>();
}

std::vector<ArticleState> states_for(Verb verb) {
  if (verb == Verb::drop) return {ArticleState::waiting, ArticleState::retrying};
  return {ArticleState::aside};
}

}  // namespace

Result<bool> DropOrRequeue::concerns(queue::Store& store, const std::string& peer) const {
  const auto id = find_peer(store, peer);
  if (!id) return id.error();
  if (!*id) return false;
  bool found = false;
  for (const ArticleState state : states_for(request_.verb)) {
    const Result<> listed =
        queue::list(store, **id, state, [&](const queue::ListedArticle& article) {
          found = request_.message_id.empty() || article.entry.message_id == request_.message_id;
          return !found;
        });
    if (!listed) return listed.error();
    if (found) return true;
  }
  return false;
}

Result<std::uint64_t> DropOrRequeue::apply(queue::Store& store, const std::string& peer) {
  const auto id = find_peer(store, peer);
  if (!id) return id.error();
  std::uint64_t dropped = 0;
  if (!*id) return dropped;
  for (const ArticleState state : states_for(request_.verb)) {
    const auto count = request_.verb == Verb::requeue
                           ? queue::restore_aside(store, **id, request_.message_id)
                           : queue::drop(store, **id, state, request_.message_id);
    if (!count) return count.error();
    touched_ += *count;
    if (state != ArticleState::aside) dropped += *count;
  }
  return dropped;
}

Response DropOrRequeue::summary() const {
  if (touched_ == 0 && !request_.message_id.empty()) {
    return Error{fmt::format("{} is not {} for {}", request_.message_id,
                             request_.verb == Verb::drop ? "in the backlog" : "set aside",
                             request_.peer.empty() ? "any peer" : request_.peer)};
  }
  return fmt::format("{} {}\n", request_.verb == Verb::requeue ? "requeued" : "dropped",
                     count_of(touched_, "article"));
}

Response compact_queue(queue::Queue& queue) {
  const ByteSize before = queue.file_size();
  if (auto compacted = queue.compact(); !compacted) return compacted.error();
  return fmt::format("compacted the queue from {} to {}\n", report::brief_bytes(before.bytes),
                     report::brief_bytes(queue.file_size().bytes));
}

}  // namespace ringfeed::control

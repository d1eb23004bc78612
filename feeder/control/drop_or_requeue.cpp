#include "feeder/control/drop_or_requeue.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "common/text.h"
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
                           : drop(store, **id, peer, state);
    if (!count) return count.error();
    touched_ += *count;
    if (state != ArticleState::aside) dropped += *count;
  }
  return dropped;
}

Result<std::uint64_t> DropOrRequeue::drop(queue::Store& store, queue::PeerId id,
                                          const std::string& peer, ArticleState state) {
  const Instant now = wall_now();
  std::string lines;
  const auto is_dropped = [&](const queue::ListedArticle& article) {
    const std::string_view message_id = article.entry.message_id;
    if (!request_.message_id.empty() && message_id != request_.message_id) return false;
    if (article_log_->enabled()) {
      report::ArticleLog::format(lines, now, peer, peer::Outcome::dropped, message_id,
                                 "by ringfeedctl queue drop");
    }
    return true;
  };
  // Waiting for the log keeps a large drop from overrunning it.
  return queue::drop_if(store, id, state, is_dropped, [&] {
    article_log_->submit(std::exchange(lines, {}));
    article_log_->flush();
  });
}

Response DropOrRequeue::summary() const {
  if (touched_ == 0 && !request_.message_id.empty()) {
    const bool is_drop = request_.verb == Verb::drop;
    return Error{fmt::format("{} is not {} for {}; {}'ringfeedctl trace' says where it stands",
                             request_.message_id, is_drop ? "in the backlog" : "set aside",
                             request_.peer.empty() ? "any peer" : request_.peer,
                             is_drop ? "if it was set aside, add --aside; " : "")};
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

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

// A running feeder has stored all its peers, so only ringfeedctl ever adds one here.
Result<queue::PeerId> find_or_add_peer(queue::Store& store, const std::string& name) {
  const auto contents = store.summary();
  if (!contents) return contents.error();
  std::uint32_t unused = 0;
  for (const queue::PeerRecord& record : contents->peers) {
    if (record.name == name) return record.id;
    unused = std::max(unused, number(record.id) + 1);
  }
  const queue::PeerId id{unused};
  if (auto added = store.apply({.new_peers = {{id, name}}}); !added) return added.error();
  return id;
}

std::vector<ArticleState> states_for(Verb verb) {
  if (verb == Verb::drop) return {ArticleState::waiting, ArticleState::retrying};
  return {ArticleState::aside};
}

}  // namespace

DropOrRequeue::DropOrRequeue(Request request, std::shared_ptr<report::ArticleLog> article_log)
    : request_(std::move(request)), article_log_(std::move(article_log)) {
  if (request_.argument.empty() || request_.argument == kResent) return;
  // An age that cannot be read must select nothing.
  const auto age = parse_integer<std::uint32_t>(request_.argument);
  arrived_before_ = age ? clock_now() - Seconds(*age) : Instant::min();
}

Result<> DropOrRequeue::find_resent(queue::Store& store) {
  if (request_.argument != kResent) return {};
  const auto contents = store.summary();
  if (!contents) return contents.error();
  resent_.emplace(contents->notes);
  return {};
}

bool DropOrRequeue::selects(const queue::ListedArticle& article) const {
  if (resent_) return resent_->find(article.sequence).has_value();
  const queue::Entry& entry = article.entry;
  return (request_.message_id.empty() || entry.message_id == request_.message_id) &&
         entry.arrived < arrived_before_;
}

Result<bool> DropOrRequeue::concerns(queue::Store& store, const std::string& peer) {
  if (auto found = find_resent(store); !found) return found.error();
  const auto id = find_peer(store, peer);
  if (!id) return id.error();
  if (!*id) return false;
  bool found = false;
  for (const ArticleState state : states_for(request_.verb)) {
    const Result<> listed =
        queue::list(store, **id, state, [&](const queue::ListedArticle& article) {
          found = selects(article);
          return !found;
        });
    if (!listed) return listed.error();
    if (found) return true;
  }
  return false;
}

Result<std::uint64_t> DropOrRequeue::apply(queue::Store& store, const std::string& peer) {
  if (auto found = find_resent(store); !found) return found.error();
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
    if (!selects(article)) return false;
    if (article_log_->enabled()) {
      report::ArticleLog::format(lines, now, peer, peer::Outcome::dropped, article.entry.message_id,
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

Response move_queue(queue::Store& store, const std::string& from, const std::string& to) {
  const auto from_id = find_peer(store, from);
  if (!from_id) return from_id.error();
  Result<std::uint64_t> moved = std::uint64_t{0};
  if (*from_id) {
    const auto to_id = find_or_add_peer(store, to);
    if (!to_id) return to_id.error();
    moved = queue::move_all(store, **from_id, *to_id);
  }
  if (!moved) return Error{moved.error().message + "; nothing is lost, so try again later"};
  return fmt::format("moved {} from {} to {}\n", count_of(*moved, "article"), from, to);
}

Response compact_queue(queue::Queue& queue) {
  const ByteSize before = queue.file_size();
  if (auto compacted = queue.compact(); !compacted) return compacted.error();
  return fmt::format("compacted the queue from {} to {}\n", report::brief_bytes(before.bytes),
                     report::brief_bytes(queue.file_size().bytes));
}

}  // namespace ringfeed::control

#include "feeder/queue/store/admin.h"

#include "feeder/queue/store/pieces.h"

namespace ringfeed::queue {
namespace {

using Visit = std::function<bool(const ListedArticle&)>;

Result<> list_waiting(Store& store, PeerId peer, const Visit& visit) {
  for (Sequence from{}; from != kEndOfQueue;) {
    auto read = store.read_waiting(peer, from, kEndOfQueue, 16 * kChunkSlots);
    if (!read) return read.error();
    for (WaitingChunk& waiting : read->chunks) {
      while (!waiting.slots.empty()) {
        const Slot slot = waiting.slots.take_lowest();
        const Entry entry = waiting.block->slots().test(slot) ? (*waiting.block)[slot] : Entry();
        const ListedArticle listed{.state = ArticleState::waiting,
                                   .entry = entry,
                                   .sequence = sequence_of(waiting.chunk, slot)};
        if (!visit(listed)) return {};
      }
    }
    from = read->resume;
  }
  return {};
}

Result<> list_retries(Store& store, PeerId peer, const Visit& visit) {
  for (RetryKey from;;) {
    const auto read = store.read_retries(peer, from, kNever);
    if (!read) return read.error();
    for (std::size_t slot = 0; slot < read->rows.size(); ++slot) {
      const StoredRetry& row = read->rows[slot];
      const ListedArticle listed{.state = ArticleState::retrying,
                                 .entry = (*read->block)[slot],
                                 .time = row.key.due,
                                 .tries = row.history.tries,
                                 .sequence = row.key.sequence};
      if (!visit(listed)) return {};
    }
    if (read->next_due == kNever) return {};
    from = read->resume;
  }
}

Result<> list_aside(Store& store, PeerId peer, const Visit& visit) {
  for (Sequence from{};;) {
    const auto read = store.read_aside(peer, from);
    if (!read) return read.error();
    if (read->empty()) return {};
    for (const Aside& aside : *read) {
      const Block alone = Block::decode(aside.entry);
      const Entry entry = alone.slots().test(0) ? alone[0] : Entry();
      const ListedArticle listed{.state = ArticleState::aside,
                                 .entry = entry,
                                 .time = aside.time,
                                 .reason = aside.reason,
                                 .sequence = aside.sequence};
      if (!visit(listed)) return {};
    }
    from = Sequence{number(read->back().sequence) + 1};
  }
}

// Calls `change` for each article. It either adds that article's changes and returns true, or
// returns false to leave the article alone. The result is how many were changed.
Result<std::uint64_t> edit(Store& store, PeerId peer, ArticleState state,
                           const std::function<bool(const ListedArticle&, Changes&)>& change,
                           const std::function<void()>& committed = {}) {
  constexpr std::uint64_t kPerCommit = 65536;
  Changes changes;
  Result<> applied;
  const auto commit = [&] {
    applied = commit_what_fits(store, changes);
    if (applied && committed) committed();
  };
  std::uint64_t count = 0;
  const Result<> listed = list(store, peer, state, [&](const ListedArticle& article) {
    const bool is_changed = change(article, changes);
    if (!is_changed) return true;
    ++count;
    if (count % kPerCommit == 0) commit();
    return static_cast<bool>(applied);
  });
  if (!listed) return listed.error();
  if (applied && !changes.empty()) commit();
  if (!applied) return applied.error();
  return count;
}

bool is_selected(const ListedArticle& article, std::string_view message_id) {
  return message_id.empty() || article.entry.message_id == message_id;
}

}  // namespace

Result<> list(Store& store, PeerId peer, ArticleState state, const Visit& visit) {
  if (state == ArticleState::waiting) return list_waiting(store, peer, visit);
  if (state == ArticleState::retrying) return list_retries(store, peer, visit);
  return list_aside(store, peer, visit);
}

Result<std::uint64_t> drop_all(Store& store, PeerId peer, ArticleState state) {
  return drop_if(store, peer, state, [](const ListedArticle&) { return true; });
}

Result<std::uint64_t> drop_if(Store& store, PeerId peer, ArticleState state,
                              const std::function<bool(const ListedArticle&)>& is_dropped,
                              const std::function<void()>& committed) {
  const auto remove = [&](const ListedArticle& article, Changes& changes) {
    if (!is_dropped(article)) return false;
    switch (state) {
      case ArticleState::waiting:
        changes.remove_waiting(peer, article.sequence);
        break;
      case ArticleState::retrying:
        changes.retries_removed.emplace_back(peer, RetryKey{article.time, article.sequence});
        break;
      case ArticleState::aside:
        changes.asides_removed.emplace_back(peer, article.sequence);
        break;
    }
    return true;
  };
  return edit(store, peer, state, remove, committed);
}

Result<std::uint64_t> restore_aside(Store& store, PeerId peer, std::string_view message_id) {
  const auto make_retry = [&](const ListedArticle& article, Changes& changes) {
    if (!is_selected(article, message_id) || article.entry.message_id.empty()) return false;
    const RetryKey due_at_once{Instant(), article.sequence};
    changes.asides_removed.emplace_back(peer, article.sequence);
    changes.retries_added.push_back({peer, due_at_once, {}, Block::encode_alone(article.entry)});
    return true;
  };
  return edit(store, peer, ArticleState::aside, make_retry);
}

}  // namespace ringfeed::queue

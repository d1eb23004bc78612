#include "feeder/queue/store/admin.h"

#include <utility>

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
                                 .history = row.history,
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
                           const std::function<void()>& committed = {}, bool can_divide = true) {
  constexpr std::uint64_t kPerCommit = 65536;
  Changes changes;
  Result<> applied;
  const auto commit = [&] {
    // In pieces, a removal could be committed before another peer has been given the article.
    applied =
        can_divide ? commit_what_fits(store, changes) : store.apply(std::exchange(changes, {}));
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

void remove(const ListedArticle& article, PeerId peer, Changes& changes) {
  switch (article.state) {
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
}

void add(const ListedArticle& article, PeerId peer, Changes& changes) {
  if (article.state == ArticleState::waiting) {
    changes.add_waiting(peer, article.sequence);
    return;
  }
  std::string entry = article.entry.message_id.empty() ? "" : Block::encode_alone(article.entry);
  if (article.state == ArticleState::retrying) {
    changes.retries_added.push_back(
        {peer, {article.time, article.sequence}, article.history, std::move(entry)});
  } else {
    changes.asides_added.emplace_back(
        peer, Aside{article.sequence, article.time, std::string(article.reason), std::move(entry)});
  }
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
  const auto drop = [&](const ListedArticle& article, Changes& changes) {
    if (!is_dropped(article)) return false;
    remove(article, peer, changes);
    return true;
  };
  return edit(store, peer, state, drop, committed);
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

Result<std::uint64_t> move_all(Store& store, PeerId from, PeerId to) {
  RINGFEED_ASSERT(from != to);
  const auto move = [&](const ListedArticle& article, Changes& changes) {
    add(article, to, changes);
    remove(article, from, changes);
    return true;
  };
  std::uint64_t total = 0;
  for (const ArticleState state : kAllStates) {
    const auto moved = edit(store, from, state, move, {}, false);
    if (!moved) return moved.error();
    total += *moved;
  }
  return total;
}

}  // namespace ringfeed::queue

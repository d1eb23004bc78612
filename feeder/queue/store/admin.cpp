#include "feeder/queue/store/admin.h"

#include <fcntl.h>

#include <cstdio>
#include <filesystem>

#include "feeder/queue/store/pieces.h"

namespace ringfeed::queue {
namespace {

// A listed article, and where it is stored.
struct Found {
  ListedArticle listed;
  RetryKey key;
};
using Visit = std::function<bool(const Found&)>;

ListedArticle with_sequence(const Found& found) {
  ListedArticle listed = found.listed;
  listed.sequence = found.key.sequence;
  return listed;
}

Result<> walk_waiting(Store& store, PeerId peer, const Visit& visit) {
  for (Sequence from{}; from != kEndOfQueue;) {
    auto read = store.read_waiting(peer, from, kEndOfQueue, 16 * kChunkSlots);
    if (!read) return read.error();
    for (WaitingChunk& waiting : read->chunks) {
      while (!waiting.slots.empty()) {
        const Slot slot = waiting.slots.take_lowest();
        const Entry entry = waiting.block->slots().test(slot) ? (*waiting.block)[slot] : Entry();
        if (!visit({{ArticleState::waiting, entry}, {{}, sequence_of(waiting.chunk, slot)}}))
          return {};
      }
    }
    from = read->resume;
  }
  return {};
}

Result<> walk_retries(Store& store, PeerId peer, const Visit& visit) {
  for (RetryKey from;;) {
    const auto read = store.read_retries(peer, from, kNever);
    if (!read) return read.error();
    for (std::size_t slot = 0; slot < read->rows.size(); ++slot) {
      const StoredRetry& row = read->rows[slot];
      const ListedArticle listed{ArticleState::retrying, (*read->block)[slot], row.key.due,
                                 row.history.tries};
      if (!visit({listed, row.key})) return {};
    }
    if (read->next_due == kNever) return {};
    from = read->resume;
  }
}

Result<> walk_aside(Store& store, PeerId peer, const Visit& visit) {
  for (Sequence from{};;) {
    const auto read = store.read_aside(peer, from);
    if (!read) return read.error();
    if (read->empty()) return {};
    for (const Aside& aside : *read) {
      const Block alone = Block::decode(aside.entry);
      const Entry entry = alone.slots().test(0) ? alone[0] : Entry();
      const ListedArticle listed{ArticleState::aside, entry, aside.time, 0, aside.reason};
      if (!visit({listed, {{}, aside.sequence}})) return {};
    }
    from = Sequence{number(read->back().sequence) + 1};
  }
}

Result<> walk(Store& store, PeerId peer, ArticleState state, const Visit& visit) {
  if (state == ArticleState::waiting) return walk_waiting(store, peer, visit);
  if (state == ArticleState::retrying) return walk_retries(store, peer, visit);
  return walk_aside(store, peer, visit);
}

// Lets `change` say, by returning true, what is to happen to each matching article.
Result<std::uint64_t> edit(Store& store, PeerId peer, ArticleState state,
                           std::string_view message_id,
                           const std::function<bool(const Found&, Changes&)>& change) {
  constexpr std::uint64_t kPerCommit = 65536;
  Changes changes;
  Result<> applied;
  std::uint64_t count = 0;
  const Result<> walked = walk(store, peer, state, [&](const Found& found) {
    if (!message_id.empty() && found.listed.entry.message_id != message_id) return true;
    if (change(found, changes) && ++count % kPerCommit == 0) {
      applied = commit_what_fits(store, changes);
    }
    return static_cast<bool>(applied);
  });
  if (!walked) return walked.error();
  if (applied && !changes.empty()) applied = commit_what_fits(store, changes);
  if (!applied) return applied.error();
  return count;
}

}  // namespace

Result<> list(Store& store, PeerId peer, ArticleState state,
              const std::function<bool(const ListedArticle&)>& visit) {
  return walk(store, peer, state, [&](const Found& found) { return visit(with_sequence(found)); });
}

Result<std::uint64_t> drop(Store& store, PeerId peer, ArticleState state,
                           std::string_view message_id) {
  return drop_if(store, peer, state, [&](const ListedArticle& listed) {
    return message_id.empty() || listed.entry.message_id == message_id;
  });
}

Result<std::uint64_t> drop_if(Store& store, PeerId peer, ArticleState state,
                              const std::function<bool(const ListedArticle&)>& is_dropped) {
  return edit(store, peer, state, {}, [&](const Found& found, Changes& changes) {
    if (!is_dropped(with_sequence(found))) return false;
    const Sequence sequence = found.key.sequence;
    if (state == ArticleState::retrying) changes.retries_removed.emplace_back(peer, found.key);
    if (state == ArticleState::aside) changes.asides_removed.emplace_back(peer, sequence);
    if (state != ArticleState::waiting) return true;
    if (changes.waiting_removed.empty() ||
        changes.waiting_removed.back().chunk != chunk_of(sequence)) {
      changes.waiting_removed.push_back({peer, chunk_of(sequence), {}});
    }
    changes.waiting_removed.back().slots.set(slot_of(sequence));
    return true;
  });
}

Result<std::uint64_t> requeue(Store& store, PeerId peer, std::string_view message_id) {
  return edit(store, peer, ArticleState::aside, message_id,
              [&](const Found& found, Changes& changes) {
                if (found.listed.entry.message_id.empty()) return false;
                changes.asides_removed.emplace_back(peer, found.key.sequence);
                // The key is due at the epoch, and so at once.
                changes.retries_added.push_back(
                    {peer, found.key, {}, Block::encode_alone(found.listed.entry)});
                return true;
              });
}

}  // namespace ringfeed::queue

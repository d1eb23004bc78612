#include "feeder/queue/store/pieces.h"

#include <algorithm>
#include <set>

namespace ringfeed::queue {
namespace {

// So many records, or chunks, touch few enough pages to fit the smallest reserve.
constexpr std::size_t kMinPiece = 8;

// Changes that can be committed alone, in order. Whatever is left of them goes back to the whole.
class Stage {
 public:
  Stage(Store& store, lmdb::Space last_resort) : store_(store), last_resort_(last_resort) {}

  std::vector<Changes> units;

  // The pieces double while they fit, and start small again when one does not.
  Result<> commit() {
    for (std::size_t size = kMinPiece; done_ < units.size();) {
      const std::size_t end = std::min(done_ + size, units.size());
      Changes piece;
      for (std::size_t unit = done_; unit < end; ++unit) piece.absorb(Changes(units[unit]));
      Result<> result = size == kMinPiece ? apply_with_last_resort(piece) : store_.apply(piece);
      if (!result && (size == kMinPiece || !may_be_lack_of_space(result.error()))) {
        return result;
      }
      if (result) done_ = end;
      size = result ? 2 * size : kMinPiece;
    }
    return {};
  }

  void return_uncommitted(Changes& changes) {
    for (; done_ < units.size(); ++done_) changes.absorb(std::move(units[done_]));
  }

 private:
  Result<> apply_with_last_resort(const Changes& piece) {
    Result<> result = store_.apply(piece);
    if (result || !may_be_lack_of_space(result.error())) return result;
    if (last_resort_ == lmdb::Space::reserve) return store_.apply(piece, last_resort_);
    const Result<bool> has_new_pages = store_.checkpoint();
    return has_new_pages && *has_new_pages ? store_.apply(piece) : result;
  }

  Store& store_;
  lmdb::Space last_resort_;
  std::size_t done_ = 0;
};

// A retry that was added and removed again need not be written at all.
void cancel_finished_retries(Changes& changes) {
  const std::set removed(changes.retries_removed.begin(), changes.retries_removed.end());
  std::erase_if(changes.retries_added, [&](const Changes::Retry& retry) {
    return removed.contains({retry.peer, retry.key});
  });
}

// The articles that are on their way to the retries or to those set aside.
class MovingArticles {
 public:
  explicit MovingArticles(const Changes& changes) {
    for (const auto& retry : changes.retries_added) add(retry.peer, retry.key.sequence);
    for (const auto& [peer, aside] : changes.asides_added) add(peer, aside.sequence);
  }

  Bitmap in(PeerId peer, ChunkId chunk) const {
    const auto found = slots_.find({peer, chunk});
    return found != slots_.end() ? found->second : Bitmap();
  }
  bool has(PeerId peer, Sequence sequence) const {
    return in(peer, chunk_of(sequence)).test(slot_of(sequence));
  }

 private:
  void add(PeerId peer, Sequence sequence) {
    slots_[{peer, chunk_of(sequence)}].set(slot_of(sequence));
  }

  std::map<std::pair<PeerId, ChunkId>, Bitmap> slots_;
};

// What is settled in a chunk stays with that chunk's arrivals, since it cannot come before them.
void divide_chunks(Changes& changes, const MovingArticles& moving_articles, Stage& freeing,
                   Stage& arriving) {
  std::map<ChunkId, Changes> chunks;
  for (auto& arrival : std::exchange(changes.arrivals, {})) {
    chunks[arrival->chunk].arrivals.push_back(std::move(arrival));
  }
  for (const auto& [peer, chunk, slots] : std::exchange(changes.waiting_removed, {})) {
    const Bitmap moving = slots & moving_articles.in(peer, chunk);
    if (!moving.empty()) changes.waiting_removed.push_back({peer, chunk, moving});
    if (moving != slots) chunks[chunk].waiting_removed.push_back({peer, chunk, slots & ~moving});
  }
  for (auto& [chunk, unit] : chunks) {
    (unit.arrivals.empty() ? freeing : arriving).units.push_back(std::move(unit));
  }
}

void divide_records(Changes& changes, const MovingArticles& moving_articles, Stage& freeing,
                    Stage& adding) {
  for (const auto& retry : std::exchange(changes.retries_removed, {})) {
    const bool is_moving = moving_articles.has(retry.first, retry.second.sequence);
    (is_moving ? changes : freeing.units.emplace_back()).retries_removed.push_back(retry);
  }
  for (const auto& aside : std::exchange(changes.asides_removed, {})) {
    const bool is_moving = moving_articles.has(aside.first, aside.second);
    (is_moving ? changes : freeing.units.emplace_back()).asides_removed.push_back(aside);
  }
  for (auto& retry : std::exchange(changes.retries_added, {})) {
    adding.units.emplace_back().retries_added.push_back(std::move(retry));
  }
  for (auto& aside : std::exchange(changes.asides_added, {})) {
    adding.units.emplace_back().asides_added.push_back(std::move(aside));
  }
}

Result<> commit_in_pieces(Store& store, Changes& changes) {
  Stage freeing(store, lmdb::Space::reserve);
  Stage arriving(store, lmdb::Space::ordinary);
  Stage adding(store, lmdb::Space::ordinary);
  if (!changes.new_peers.empty()) {
    freeing.units.push_back({.new_peers = std::exchange(changes.new_peers, {})});
  }
  cancel_finished_retries(changes);
  const MovingArticles moving_articles(changes);
  divide_chunks(changes, moving_articles, freeing, arriving);
  divide_records(changes, moving_articles, freeing, adding);
  Stage remainder(store, lmdb::Space::ordinary);
  if (!changes.empty()) remainder.units.push_back(std::exchange(changes, {}));

  Result<> result;
  for (Stage* stage : {&freeing, &arriving, &adding, &remainder}) {
    if (result) result = stage->commit();
    stage->return_uncommitted(changes);
  }
  return result;
}

}  // namespace

bool may_be_lack_of_space(const Error& error) {
  constexpr std::array kKinds{ErrorKind::no_space, ErrorKind::over_quota, ErrorKind::too_large,
                              ErrorKind::io, ErrorKind::map_full};
  return std::find(kKinds.begin(), kKinds.end(), error.kind) != kKinds.end();
}

Result<> commit_what_fits(Store& store, Changes& changes) {
  Result<> whole = store.apply(changes);
  if (whole) changes = {};
  if (whole || !may_be_lack_of_space(whole.error())) return whole;
  return commit_in_pieces(store, changes);
}

}  // namespace ringfeed::queue

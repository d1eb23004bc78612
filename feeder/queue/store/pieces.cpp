#include "feeder/queue/store/pieces.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <utility>

namespace ringfeed::queue {
namespace {

// The units in the smallest piece. This many records or chunks touch few enough pages to fit the
// smallest reserve.
constexpr std::size_t kMinPiece = 8;

// One step of the order in pieces.h. It is a list of units, each of which is safe to commit once
// those before it are. A piece is a run of units that share a transaction.
class PieceGroup {
 public:
  // `last_resort` is the space that the smallest piece may use if it does not fit otherwise.
  PieceGroup(Store& store, lmdb::Space last_resort) : store_(store), last_resort_(last_resort) {}

  std::vector<Changes> units;

  // Each transaction costs a sync, so the pieces double while they fit. When one does not, they
  // start small again. The phase fails when even the smallest does not fit.
  Result<> commit() {
    std::size_t size = kMinPiece;
    while (done_ < units.size()) {
      const std::size_t end = std::min(done_ + size, units.size());
      Changes piece;
      for (std::size_t unit = done_; unit < end; ++unit) piece.absorb(Changes(units[unit]));
      const bool is_smallest = size == kMinPiece;
      Result<> result = is_smallest ? apply_with_last_resort(piece) : store_.apply(piece);
      if (result) {
        done_ = end;
        size *= 2;
      } else if (is_smallest || !may_be_lack_of_space(result.error())) {
        return result;
      } else {
        size = kMinPiece;
      }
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
    // Earlier pieces may have freed pages, which LMDB reuses only after two more commits.
    const Result<bool> has_committed = store_.checkpoint();
    return has_committed && *has_committed ? store_.apply(piece) : result;
  }

  Store& store_;
  lmdb::Space last_resort_;
  std::size_t done_ = 0;
};

// A retry that was added and removed again need not be written at all.
void cancel_finished_retries(Changes& changes) {
  const std::set removed(changes.retries_removed.begin(), changes.retries_removed.end());
  std::erase_if(changes.retries_added, [&](const Changes::NewRetry& retry) {
    return removed.contains({retry.peer, retry.key});
  });
}

// The articles that these changes add to the retries or set aside. Their removal from the old place
// must be committed after that.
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

// Moves the arrivals and the removals of waiting articles from `changes` to the phases, one unit
// for each chunk. If a chunk has arrivals, its removals go with them: a removal that came first
// would find nothing to remove. The removals of moving articles stay in `changes`.
void divide_chunks(Changes& changes, const MovingArticles& moving_articles, PieceGroup& freeing,
                   PieceGroup& arriving) {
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
    PieceGroup& group = unit.arrivals.empty() ? freeing : arriving;
    group.units.push_back(std::move(unit));
  }
}

// The same for retries and articles that are set aside, with one unit for each record.
void divide_records(Changes& changes, const MovingArticles& moving_articles, PieceGroup& freeing,
                    PieceGroup& adding) {
  for (const auto& retry : std::exchange(changes.retries_removed, {})) {
    const bool is_moving = moving_articles.has(retry.first, retry.second.sequence);
    Changes& target = is_moving ? changes : freeing.units.emplace_back();
    target.retries_removed.push_back(retry);
  }
  for (const auto& aside : std::exchange(changes.asides_removed, {})) {
    const bool is_moving = moving_articles.has(aside.first, aside.second);
    Changes& target = is_moving ? changes : freeing.units.emplace_back();
    target.asides_removed.push_back(aside);
  }
  for (auto& retry : std::exchange(changes.retries_added, {})) {
    adding.units.emplace_back().retries_added.push_back(std::move(retry));
  }
  for (auto& aside : std::exchange(changes.asides_added, {})) {
    adding.units.emplace_back().asides_added.push_back(std::move(aside));
  }
}

Result<> commit_in_pieces(Store& store, Changes& changes) {
  PieceGroup freeing(store, lmdb::Space::reserve);
  PieceGroup arriving(store, lmdb::Space::ordinary);
  PieceGroup adding(store, lmdb::Space::ordinary);
  if (!changes.new_peers.empty()) {
    freeing.units.push_back({.new_peers = std::exchange(changes.new_peers, {})});
  }
  cancel_finished_retries(changes);
  const MovingArticles moving_articles(changes);
  divide_chunks(changes, moving_articles, freeing, arriving);
  divide_records(changes, moving_articles, freeing, adding);
  PieceGroup remainder(store, lmdb::Space::ordinary);
  if (!changes.empty()) remainder.units.push_back(std::exchange(changes, {}));

  Result<> result;
  for (PieceGroup* group : {&freeing, &arriving, &adding, &remainder}) {
    if (result) result = group->commit();
    group->return_uncommitted(changes);
  }
  return result;
}

}  // namespace

bool may_be_lack_of_space(const Error& error) {
  constexpr std::array kKinds{ErrorKind::no_space, ErrorKind::over_quota, ErrorKind::too_large,
                              ErrorKind::io, ErrorKind::map_full};
  return std::ranges::find(kKinds, error.kind) != kKinds.end();
}

Result<> commit_what_fits(Store& store, Changes& changes) {
  Result<> whole = store.apply(changes);
  if (whole) changes = {};
  if (whole || !may_be_lack_of_space(whole.error())) return whole;
  return commit_in_pieces(store, changes);
}

}  // namespace ringfeed::queue

#include "feeder/queue/commit_schedule.h"

#include <algorithm>
#include <utility>

#include "common/size.h"

namespace ringfeed::queue {
namespace {

// Long enough for a healthy peer to answer an article, whose entry then never reaches the disk.
constexpr Duration kShortCommitWait = 200ms;
constexpr std::size_t kBytesForShortWait = kMiB;
constexpr std::size_t kBytesForNoWait = 3 * kMiB;
constexpr std::uint64_t kOutcomesForShortWait = 4096;
constexpr Duration kAgeForShortWait = 5min;

// Notes are not among these, since those that come with arrivals are their read positions.
bool has_change_that_cannot_wait(const Changes& changes) {
  return !changes.new_peers.empty() || !changes.retries_added.empty() ||
         !changes.retries_removed.empty() || !changes.asides_added.empty() ||
         !changes.asides_removed.empty() || !changes.damage.empty();
}

}  // namespace

void CommitSchedule::record(const Changes& changes, CommitTerms terms, std::size_t bytes,
                            Instant now) {
  const bool may_wait = terms.max_wait_if_owed > Duration::zero();
  const bool is_tracked = terms.on_safe || (may_wait && !changes.arrivals.empty());
  if (is_tracked) {
    for (const auto& arrival : changes.arrivals) add_owed(*arrival);
    const Instant due = now + std::max(terms.max_wait_if_owed, kShortCommitWait);
    for (auto earlier = waiting_.rbegin(); earlier != waiting_.rend() && earlier->due > due;
         ++earlier) {
      earlier->due = due;
    }
    waiting_.push_back({end_, due, std::move(terms.on_safe)});
  }
  stored_outcomes_ += remove_owed(changes);
  release_safe();

  oldest_ = std::min(oldest_, now);
  if (stored_outcomes_ > 0) due_ = std::min(due_, now + kLongCommitWait);
  if (!may_wait || has_change_that_cannot_wait(changes) || bytes >= kBytesForShortWait ||
      stored_outcomes_ >= kOutcomesForShortWait || now - oldest_ >= kAgeForShortWait) {
    due_ = std::min(due_, now + kShortCommitWait);
  }
  if (bytes >= kBytesForNoWait) due_ = std::min(due_, now);
}

void CommitSchedule::begin_commit() {
  due_ = kNever;
  oldest_ = kNever;
  stored_outcomes_ = 0;
}

void CommitSchedule::record_durable(Sequence end) {
  while (!owed_.empty() && owed_.front().chunk < chunk_of(end)) owed_.pop_front();
  if (OwedChunk* last = find(chunk_of(end))) {
    const Bitmap later = Bitmap::between(last->chunk, end, kEndOfQueue);
    for (Bitmap& slots : last->by_peer) slots = slots & later;
  }
  release_safe();
}

Instant CommitSchedule::due() const {
  return waiting_.empty() ? due_ : std::min(due_, waiting_.front().due);
}

CommitSchedule::OwedChunk* CommitSchedule::find(ChunkId chunk) {
  const auto found = std::ranges::lower_bound(owed_, chunk, {}, &OwedChunk::chunk);
  return found != owed_.end() && found->chunk == chunk ? &*found : nullptr;
}

void CommitSchedule::add_owed(const Arrival& arrival) {
  if (owed_.empty() || owed_.back().chunk != arrival.chunk) owed_.push_back({arrival.chunk, {}});
  std::vector<Bitmap>& by_peer = owed_.back().by_peer;
  for (const auto& [peer, slots] : arrival.recipients) {
    if (number(peer) >= by_peer.size()) by_peer.resize(number(peer) + 1);
    by_peer[number(peer)] |= slots;
  }
  end_ = arrival.end();
}

// Returns how many of the removals were of other articles, which are stored or soon will be.
std::uint64_t CommitSchedule::remove_owed(const Changes& changes) {
  std::uint64_t others = 0;
  for (const auto& [peer, chunk, slots] : changes.waiting_removed) {
    OwedChunk* owed = find(chunk);
    if (owed == nullptr || number(peer) >= owed->by_peer.size()) {
      others += slots.count();
      continue;
    }
    Bitmap& of_peer = owed->by_peer[number(peer)];
    if (const Bitmap unknown = slots & ~of_peer; !unknown.empty()) others += unknown.count();
    of_peer = of_peer & ~slots;
  }

  // These articles have only changed their state, and must still reach the disk.
  for (const Changes::NewRetry& retry : changes.retries_added) {
    restore_owed(retry.peer, retry.key.sequence);
  }
  for (const auto& [peer, aside] : changes.asides_added) restore_owed(peer, aside.sequence);
  return others;
}

void CommitSchedule::restore_owed(PeerId peer, Sequence sequence) {
  OwedChunk* owed = find(chunk_of(sequence));
  if (owed == nullptr || number(peer) >= owed->by_peer.size()) return;
  owed->by_peer[number(peer)].set(slot_of(sequence));
}

void CommitSchedule::release_safe() {
  Sequence first_owed = kEndOfQueue;
  while (!owed_.empty() && first_owed == kEndOfQueue) {
    Bitmap any;
    for (const Bitmap& slots : owed_.front().by_peer) any |= slots;
    if (any.empty()) {
      owed_.pop_front();
    } else {
      first_owed = sequence_of(owed_.front().chunk, any.lowest());
    }
  }
  for (; !waiting_.empty() && waiting_.front().end <= first_owed; waiting_.pop_front()) {
    if (waiting_.front().on_safe) waiting_.front().on_safe();
  }
}

}  // namespace ringfeed::queue

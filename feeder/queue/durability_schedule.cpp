#include "feeder/queue/durability_schedule.h"

#include <algorithm>

#include "common/result.h"
#include "common/size.h"

namespace ringfeed::queue {
namespace {

constexpr Duration kMaxTimeOffDisk = 450ms;
constexpr Duration kTimeToShareSync = 50ms;  // writes this close together count as one
constexpr Duration kLongCommitWait = 10s;
// Long enough for a healthy peer to answer an article, whose entry then never reaches the disk.
constexpr Duration kShortCommitWait = 200ms;
constexpr std::size_t kBytesForShortWait = kMiB;
constexpr std::size_t kBytesForNoWait = 3 * kMiB;
constexpr std::uint64_t kOutcomesForShortWait = 4096;

// Notes are not among these, since those that come with arrivals are their read positions.
bool has_change_that_cannot_wait(const Changes& changes) {
  return !changes.new_peers.empty() || !changes.retries_added.empty() ||
         !changes.retries_removed.empty() || !changes.asides_added.empty() ||
         !changes.asides_removed.empty() || !changes.damage.empty();
}

}  // namespace

void DurabilitySchedule::record_write(std::uint64_t length, Instant written) {
  const Instant due = written + kMaxTimeOffDisk;
  if (writes_.empty() || due >= writes_.back().due + kTimeToShareSync) writes_.push_back({0, due});
  writes_.back().end = length;
}

void DurabilitySchedule::record_safe(std::uint64_t offset) {
  while (!writes_.empty() && writes_.front().end <= offset) writes_.pop_front();
}

// If the clock has been set back since the write, the sync is due at once.
Instant DurabilitySchedule::sync_due(Instant now) const {
  if (writes_.empty()) return kNever;
  return writes_.front().due > now + kMaxTimeOffDisk ? now : writes_.front().due;
}

void DurabilitySchedule::record(const Changes& changes, const Origin& origin, Ticket ticket,
                                std::size_t bytes, Instant now) {
  if (!changes.arrivals.empty() || origin.has_fragments || origin.journal_offset > 0) {
    add_lines(changes, origin, ticket,
              now + (origin.is_unsynced ? kMaxTimeOffDisk : kLongCommitWait));
  }
  record_outcomes(changes);
  release_safe_lines();

  if (stored_outcomes_ > 0) due_ = std::min(due_, now + kLongCommitWait);
  if (!origin.is_live || origin.has_fragments || has_change_that_cannot_wait(changes) ||
      bytes >= kBytesForShortWait || stored_outcomes_ >= kOutcomesForShortWait) {
    due_ = std::min(due_, now + kShortCommitWait);
  }
  if (bytes >= kBytesForNoWait) due_ = std::min(due_, now);
}

Instant DurabilitySchedule::commit_due() const {
  return unsafe_.empty() ? due_ : std::min(due_, unsafe_.front().due);
}

void DurabilitySchedule::begin_commit() {
  taken_end_ = end_;
  due_ = kNever;
  stored_outcomes_ = 0;
}

void DurabilitySchedule::end_commit(Ticket ticket, Sequence end) {
  RINGFEED_ASSERT(ticket >= durable_);
  durable_ = ticket;
  while (!owed_.empty() && owed_.front().chunk < chunk_of(end)) owed_.pop_front();
  if (!owed_.empty()) {
    const Bitmap later = Bitmap::between(owed_.front().chunk, end, kEndOfQueue);
    for (Bitmap& slots : owed_.front().by_peer) slots = slots & later;
  }
  release_safe_lines();
}

void DurabilitySchedule::add_lines(const Changes& changes, const Origin& origin, Ticket ticket,
                                   Instant due) {
  for (const auto& arrival : changes.arrivals) {
    RINGFEED_ASSERT(arrival->end() > end_);
    end_ = arrival->end();
    if (owed_.empty() || owed_.back().chunk != arrival->chunk)
      owed_.push_back({arrival->chunk, {}});
    std::vector<Bitmap>& by_peer = owed_.back().by_peer;
    for (const auto& [peer, slots] : arrival->recipients) {
      if (number(peer) >= by_peer.size()) by_peer.resize(number(peer) + 1);
      by_peer[number(peer)] |= slots;
    }
  }
  // Damaged lines have no arrivals, and must not make the list grow while commits fail.
  if (unsafe_.empty() || unsafe_.back().end != end_) unsafe_.push_back({.end = end_, .due = due});
  UnsafeLines& lines = unsafe_.back();
  lines.journal_offset = std::max(lines.journal_offset, origin.journal_offset);
  if (origin.has_fragments) lines.fragments = ticket;
  lines.due = std::min(lines.due, due);
  for (auto earlier = unsafe_.rbegin() + 1; earlier != unsafe_.rend() && earlier->due > due;
       ++earlier) {
    earlier->due = due;
  }
}

void DurabilitySchedule::record_outcomes(const Changes& changes) {
  for (const auto& [peer, chunk, slots] : changes.waiting_removed) {
    Bitmap* owed = owed_to(peer, chunk);
    // An arrival that a commit has taken will be stored as owed, whatever becomes of it meanwhile.
    const Bitmap unwritten =
        owed != nullptr ? *owed & Bitmap::between(chunk, taken_end_, kEndOfQueue) : Bitmap();
    if (const Bitmap stored = slots & ~unwritten; !stored.empty())
      stored_outcomes_ += stored.count();
    if (owed != nullptr) *owed = *owed & ~slots;
  }
  // These articles have only changed their state, and must still reach the disk.
  const auto owe_again = [this](PeerId peer, Sequence sequence) {
    if (Bitmap* owed = owed_to(peer, chunk_of(sequence))) owed->set(slot_of(sequence));
  };
  for (const auto& retry : changes.retries_added) owe_again(retry.peer, retry.key.sequence);
  for (const auto& [peer, aside] : changes.asides_added) owe_again(peer, aside.sequence);
}

Bitmap* DurabilitySchedule::owed_to(PeerId peer, ChunkId chunk) {
  const auto found = std::ranges::lower_bound(owed_, chunk, {}, &OwedChunk::chunk);
  if (found == owed_.end() || found->chunk != chunk) return nullptr;
  return number(peer) < found->by_peer.size() ? &found->by_peer[number(peer)] : nullptr;
}

void DurabilitySchedule::release_safe_lines() {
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
  while (!unsafe_.empty() && unsafe_.front().end <= first_owed &&
         unsafe_.front().fragments <= durable_) {
    safe_to_ = std::max(safe_to_, unsafe_.front().journal_offset);
    unsafe_.pop_front();
  }
}

}  // namespace ringfeed::queue

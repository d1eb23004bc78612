#include "feeder/queue/waiting_articles.h"

#include <algorithm>

#include "common/log.h"

namespace ringfeed::queue {
namespace {

// Fresh articles are evicted once the oldest is this far behind, in time or in entries.
constexpr Duration kFreshTime = 1s;
constexpr std::uint64_t kFreshEntries = 32768;

// How often to look whether a commit has happened, since nothing announces it.
constexpr Duration kCommitPoll = 100ms;
constexpr std::size_t kSpansBeforeMerge = 16;

}  // namespace

WaitingArticles::WaitingArticles(Client& client, PeerId peer, std::uint64_t stored, Sequence end,
                                 std::function<void()> wake)
    : client_(client), peer_(peer), wake_(std::move(wake)), count_(stored) {
  if (stored > 0) spans_.push_back({Sequence{}, end});
}

void WaitingArticles::receive(const Arrival& arrival, const Bitmap& slots) {
  const unsigned count = slots.count();
  if (arrival.traffic == Traffic::live) {
    count_.add_in_memory(count);
    fresh_.add(arrival.block, arrival.chunk, slots).live_entries = arrival.live_entries;
    live_entries_ = arrival.live_entries;
    fresh_received_ += count;
    return;
  }
  count_.add_unread(count);
  if (imports_.empty() || imports_.back().fresh_before != fresh_received_) {
    imports_.push_back({{sequence_of(arrival.chunk, slots.lowest())}, fresh_received_});
  }
  imports_.back().span.to = sequence_of(arrival.chunk, slots.highest() + 1);
}

Instant WaitingArticles::step(Instant now, std::size_t read_ahead, Sequence readable_end) {
  Instant next = evict_fresh(now);
  move_imports_to_spans();
  if (!imports_.empty()) next = std::min(next, now + kCommitPoll);
  if (spans_.size() > kSpansBeforeMerge) merge_spans();
  if (spans_.empty()) {
    if (imports_.empty() && count_.in_memory() == 0 && count_.unread() > 0) write_off_missing();
    return next;
  }
  if (old_.size() >= read_ahead || spans_.front().from >= readable_end) return next;
  if (read_.free_at() <= now) read_back(now, read_ahead, std::min(spans_.front().to, readable_end));
  return std::min(next, read_.free_at());
}

// Everything has been read, but the stored total promised more. Either a damaged bitmap explains
// that, or the file may have a bad page that hides rows.
void WaitingArticles::write_off_missing() {
  if (met_damaged_bitmap_) {
    log::error("ME {} queued articles were lost with a damaged bitmap", count_.unread());
  } else {
    client_.queue()->report_hidden_articles(peer_);
  }
  met_damaged_bitmap_ = false;
  count_.clear_unread();
}

// Returns when to look again.
Instant WaitingArticles::evict_fresh(Instant now) {
  if (fresh_.empty()) return kNever;
  const Instant stale_at = fresh_.front().entry().arrived + kFreshTime;
  const bool far_behind = fresh_.front_slice().live_entries + kFreshEntries < live_entries_;
  if (now < stale_at && !far_behind) return stale_at;

  // Articles that are not committed yet must stay, since they could not be read back. Evicting them
  // would save nothing either, as the Queue holds them in memory until the commit.
  const Sequence durable_end = client_.queue()->durable_end();
  while (!fresh_.empty() && fresh_.front_end() <= durable_end) {
    move_imports_to_spans();
    const std::size_t before = fresh_.size();
    const std::uint64_t taken = fresh_received_ - evicted_ - before;
    if (spans_.empty() || taken_at_last_span_ != taken) {
      spans_.push_back({fresh_.front().sequence(), {}});
    }
    taken_at_last_span_ = taken;
    import_in_last_span_.reset();
    spans_.back().to = fresh_.front_end();
    fresh_.drop_front();
    const std::size_t evicted = before - fresh_.size();
    evicted_ += evicted;
    count_.remove_in_memory(evicted);
    count_.add_unread(evicted);
  }
  if (fresh_.empty()) return kNever;
  // A few articles may wait long for their commit, but many bring it on.
  return now + (far_behind ? kCommitPoll : kFreshTime);
}

void WaitingArticles::move_imports_to_spans() {
  while (!imports_.empty()) {
    auto& [span, fresh_before] = imports_.front();
    const Sequence stored_to = std::min(span.to, client_.queue()->durable_end());
    const bool fresh_waits_below = !fresh_.empty() && fresh_.front().sequence() < span.from;
    if (stored_to <= span.from || fresh_waits_below) return;
    if (spans_.empty() || import_in_last_span_ != fresh_before) spans_.push_back({span.from, {}});
    import_in_last_span_ = fresh_before;
    taken_at_last_span_.reset();
    spans_.back().to = stored_to;
    span.from = stored_to;
    if (span.from < span.to) return;  // the remainder is not committed yet
    imports_.pop_front();
  }
}

// The first call submits the removals. A later one finds them durable, and joins the spans.
void WaitingArticles::merge_spans() {
  if (!merge_) merge_ = {client_.submit(), std::min(fresh_.lowest_held(), spans_.back().from)};
  if (!client_.queue()->is_durable(merge_->ticket)) return;
  while (spans_.size() > 1 && spans_[1].from <= merge_->below) {
    spans_[1].from = spans_[0].from;
    spans_.pop_front();
  }
  merge_.reset();
}

void WaitingArticles::read_back(Instant now, std::size_t count, Sequence to) {
  read_.start(
      client_, now,
      [peer = peer_, from = spans_.front().from, to, count](Store& store) {
        return store.read_waiting(peer, from, to, count);
      },
      [this, now](WaitingRead* read) {
        if (read != nullptr) take_read(*read, now);
        wake_();
      });
}

void WaitingArticles::take_read(WaitingRead& read, Instant now) {
  for (const Damage& damage : read.damage) {
    if (damage.kind == Damage::Kind::bitmap) met_damaged_bitmap_ = true;
  }
  client_.quarantine(read.damage);
  for (WaitingChunk& waiting : read.chunks) {
    count_.remove_unread(waiting.slots.count());
    for (Bitmap lost = waiting.slots & ~waiting.block->slots(); !lost.empty();) {
      const Sequence sequence = sequence_of(waiting.chunk, lost.take_lowest());
      client_.remove(peer_, sequence);
      client_.changes().asides_added.push_back({peer_, {sequence, now, kDamagedRecordReason}});
      ++damaged_;
    }
    const Bitmap intact = waiting.slots & waiting.block->slots();
    count_.add_in_memory(intact.count());
    if (!intact.empty()) old_.add(std::move(waiting.block), waiting.chunk, intact);
  }
  spans_.front().from = read.resume;
  if (read.resume >= spans_.front().to) spans_.pop_front();
}

}  // namespace ringfeed::queue

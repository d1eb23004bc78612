#include "feeder/queue/retries.h"

#include <algorithm>

namespace ringfeed::queue {
namespace {

// How soon to look again when a retry is due but cannot be read yet.
constexpr Duration kCommitRecheck = 50ms;
constexpr int kReadsPerJob = 64;
constexpr std::size_t kMaxUncommitted = 16;

}  // namespace

Retries::Retries(Client& client, const PeerRecord& record, Instant now, std::function<void()> wake)
    : client_(client),
      peer_(record.id),
      wake_(std::move(wake)),
      count_(record.totals.retrying),
      skew_(std::max(Duration(), record.last_due - now - kMaxRetryDelay)),
      next_due_(record.totals.retrying > 0 ? Instant() : kNever),
      last_due_(record.last_due) {
  if (record.totals.retrying > 0) ages_unread_from_.emplace();
}

void Retries::add(Sequence sequence, const Entry& entry, const RetryHistory& history, Instant due) {
  due += skew_;
  client_.changes().retries_added.push_back(
      {peer_, {due, sequence}, history, Block::encode_alone(entry)});
  first_unsubmitted_ = std::min(first_unsubmitted_, due);
  last_due_ = std::max(last_due_, due);
  ages_.add(due, entry.arrived);
  count_.add_unread(1);
}

void Retries::remove(Item item) {
  client_.changes().retries_removed.emplace_back(peer_, item.retry_key());
  ReadyQueue::give_back(item);
  count_.remove_in_memory(1);
}

void Retries::make_all_due(Instant now) { skew_ = std::max(skew_, last_due_ - now); }

bool Retries::has_unread() const {
  return read_.busy() || std::min(next_due_, first_unsubmitted_) != kNever || !uncommitted_.empty();
}

Instant Retries::first_arrival() const {
  Instant first = ages_.first_arrival();
  if (due_.empty()) return first;
  // A read starts only when due() is empty, so that has one slice.
  const Slice& slice = due_.front_slice();
  for (Bitmap slots = slice.untaken; !slots.empty();) {
    first = std::min(first, (*slice.block)[slots.take_lowest()].arrived);
  }
  return first;
}

Instant Retries::step(Instant now) {
  learn_stored_ages(now);
  track_commits();
  if (!due_.empty() || read_.busy()) return kNever;
  const Instant uncommitted = first_uncommitted();
  const Instant first = std::min(next_due_, uncommitted);
  if (first == kNever) {
    if (count_.in_memory() == 0 && count_.unread() > 0) {
      // Everything has been read, but the stored total promised more.
      count_.clear_unread();
      client_.queue()->report_hidden_articles(peer_);
    }
    return kNever;
  }
  if (first - skew_ > now) return first - skew_;
  // The cursor must not pass a row that is still on its way to the store.
  const Instant horizon = std::min(now + skew_, uncommitted - 1us);
  if (next_due_ > horizon || read_.free_at() > now) return now + kCommitRecheck;

  // The read tells when the next row is due. Rows that become durable meanwhile may be earlier.
  const Instant was_due = next_due_;
  next_due_ = kNever;
  read_.start(
      client_, now,
      [peer = peer_, from = cursor_, horizon](Store& store) {
        return store.read_retries(peer, from, horizon);
      },
      [this, was_due](RetryRead* read) {
        next_due_ = std::min(next_due_, read != nullptr ? read->next_due : was_due);
        if (read != nullptr) take_read(*read);
        wake_();
      });
  return kNever;
}

Result<Retries::AgesRead> Retries::read_ages(Store& store, PeerId peer, RetryKey from) {
  AgesRead result{.resume = from};
  for (int reads = 0; reads < kReadsPerJob && result.resume; ++reads) {
    const auto read = store.read_retries(peer, *result.resume, kNever);
    if (!read) return read.error();
    for (std::size_t slot = 0; slot < read->rows.size(); ++slot) {
      result.ages.add(read->rows[slot].key.due, (*read->block)[slot].arrived);
    }
    result.resume = read->next_due != kNever ? std::optional(read->resume) : std::nullopt;
  }
  return result;
}

// Goes once through the rows that an earlier run has left, a stretch at a time.
void Retries::learn_stored_ages(Instant now) {
  if (!ages_unread_from_ || ages_read_.free_at() > now) return;
  ages_read_.start(
      client_, now,
      [peer = peer_, from = *ages_unread_from_](Store& store) {
        return read_ages(store, peer, from);
      },
      [this](AgesRead* read) {
        if (read == nullptr) return;
        ages_.add(read->ages);
        forget_ages_read();
        ages_unread_from_ = read->resume;
        wake_();
      });
}

// Rows that share the cursor's due time may still be unread.
void Retries::forget_ages_read() {
  ages_.forget_before(next_due_ > cursor_.due ? cursor_.due + 1us : cursor_.due);
}

// Submits the new rows, and lets `next_due_` cover those that have become durable.
void Retries::track_commits() {
  if (first_unsubmitted_ != kNever) {
    // While commits are slow or fail, the newest rows share a record.
    if (uncommitted_.size() < kMaxUncommitted) uncommitted_.push_back({{}, kNever});
    UncommittedRows& newest = uncommitted_.back();
    newest = {client_.submit(), std::min(newest.first_due, first_unsubmitted_)};
    first_unsubmitted_ = kNever;
  }
  while (!uncommitted_.empty() && client_.queue()->is_durable(uncommitted_.front().ticket)) {
    next_due_ = std::min(next_due_, uncommitted_.front().first_due);
    uncommitted_.pop_front();
  }
}

Instant Retries::first_uncommitted() const {
  Instant first = kNever;
  for (const UncommittedRows& rows : uncommitted_) first = std::min(first, rows.first_due);
  return first;
}

void Retries::take_read(RetryRead& read) {
  cursor_ = read.resume;
  forget_ages_read();
  count_.remove_unread(read.rows.size() + read.damage.size());
  count_.add_in_memory(read.rows.size());
  client_.quarantine(read.damage);
  if (!read.rows.empty()) due_.add(read.block, {}, read.block->slots()).retries = read.rows;
}

}  // namespace ringfeed::queue

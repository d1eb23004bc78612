#include "feeder/queue/retries.h"

namespace ringfeed::queue {
namespace {

constexpr Duration kCommitRecheck = 50ms;

}  // namespace

Retries::Retries(Client& client, const PeerRecord& record, Instant now, std::function<void()> wake)
    : client_(client),
      peer_(record.id),
      wake_(std::move(wake)),
      size_(record.totals.retrying),
      skew_(std::max(Duration(), record.last_due - now - kMaxRetryDelay)),
      next_due_(size_ > 0 ? Instant() : kNever),
      last_due_(record.last_due) {}

void Retries::add(Sequence sequence, const Entry& entry, const RetryHistory& history, Instant due) {
  due += skew_;
  client_.changes().retries_added.push_back(
      {peer_, {due, sequence}, history, Block::encode_alone(entry)});
  first_unsubmitted_ = std::min(first_unsubmitted_, due);
  last_due_ = std::max(last_due_, due);
  ++size_;
}

void Retries::remove(Item item) {
  client_.changes().retries_removed.emplace_back(peer_, item.retry_key());
  ReadyQueue::give_back(item);
  size_ -= size_ > 0 ? 1 : 0;
}

void Retries::make_all_due(Instant now) { skew_ = std::max(skew_, last_due_ - now); }

bool Retries::has_unread() const {
  return read_.busy() || std::min(next_due_, first_unsubmitted_) != kNever || !uncommitted_.empty();
}

Instant Retries::step(Instant now) {
  const Instant uncommitted = first_uncommitted();
  if (!due_.empty() || read_.busy()) return kNever;
  const Instant first = std::min(next_due_, uncommitted);
  if (first == kNever) {
    if (due_.lowest_lent() == kEndOfQueue && size_ > 0) {
      // Everything has been read, and the stored total says that there was more.
      size_ = 0;
      client_.queue()->report_hidden_articles(peer_);
    }
    return kNever;
  }
  if (first - skew_ > now) return first - skew_;
  // The cursor must not pass a row that is still on its way to the store.
  const Instant horizon = std::min(now + skew_, uncommitted - 1us);
  if (next_due_ > horizon || read_.free_at() > now) return now + kCommitRecheck;

  read_.start(
      client_, now,
      [peer = peer_, from = cursor_, horizon](Store& store) {
        return store.read_retries(peer, from, horizon);
      },
      [this, was_due = std::exchange(next_due_, kNever)](RetryRead* read) {
        next_due_ = std::min(next_due_, read != nullptr ? read->next_due : was_due);
        if (read != nullptr) take_read(*read);
        wake_();
      });
  return kNever;
}

Instant Retries::first_uncommitted() {
  if (first_unsubmitted_ != kNever) {
    uncommitted_.push_back({client_.submit(), std::exchange(first_unsubmitted_, kNever)});
  }
  while (!uncommitted_.empty() && client_.queue()->is_durable(uncommitted_.front().ticket)) {
    next_due_ = std::min(next_due_, uncommitted_.front().first_due);
    uncommitted_.pop_front();
  }
  Instant first = kNever;
  for (const UncommittedRows& rows : uncommitted_) first = std::min(first, rows.first_due);
  return first;
}

void Retries::take_read(RetryRead& read) {
  cursor_ = read.resume;
  size_ -= std::min<std::uint64_t>(size_, read.damage.size());
  client_.quarantine(read.damage);
  if (!read.rows.empty()) due_.add(read.block, {}, read.block->slots()).retries = read.rows;
}

}  // namespace ringfeed::queue

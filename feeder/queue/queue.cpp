#include "feeder/queue/queue.h"

#include <algorithm>
#include <utility>

#include "common/files.h"
#include "common/log.h"
#include "feeder/queue/store/pieces.h"
#include "feeder/queue/store/replacement.h"

namespace ringfeed::queue {
namespace {

constexpr Duration kPauseAfterFailure = 500ms;
constexpr std::size_t kMaxArrivalBytes = 8 * kMiB;
constexpr std::size_t kMaxOtherBytes = 4 * kMiB;

}  // namespace

void Queue::add_memory(Memory& memory, const Changes& changes) {
  constexpr std::size_t kTypicalRecord = 200;
  const std::size_t records =
      changes.retries_added.size() + changes.retries_removed.size() + changes.asides_added.size();
  memory.others +=
      changes.waiting_removed.size() * sizeof(Changes::WaitingSlots) + records * kTypicalRecord;
  for (const auto& arrival : changes.arrivals) {
    memory.arrivals += sizeof(Block) + arrival->block->bytes().size() +
                       arrival->recipients.size() * sizeof(Arrival::Recipient);
  }
}

Result<std::shared_ptr<Queue>> Queue::open(const std::string& directory) {
  auto queue = std::make_shared<Queue>(directory);
  const Result<Summary> summary = queue->store_.open();
  if (!summary) return summary.error();
  queue->durable_end_ = summary->next;
  return queue;
}

Ticket Queue::submit(Changes&& changes, const Origin& origin) {
  const Instant now = clock_now();
  const std::lock_guard lock(mutex_);
  if (changes.empty() && is_durable(last_)) return last_;

  if (!changes.empty()) last_ = Ticket{number(last_) + 1};
  add_memory(submitted_memory_, changes);
  schedule_.record(changes, origin, last_, submitted_memory_.arrivals + submitted_memory_.others,
                   now);
  submitted_.absorb(std::move(changes));
  publish_state();
  if (schedule_.commit_due() < committer_wakes_) {
    committer_wakes_ = schedule_.commit_due();
    work_.notify_one();
  }
  return last_;
}

void Queue::publish_safe_to(std::atomic<std::uint64_t>& offset) {
  const std::lock_guard lock(mutex_);
  safe_to_ = &offset;
}

void Queue::publish_state() {
  has_room_.store(submitted_memory_.arrivals + unwritten_memory_.arrivals < kMaxArrivalBytes,
                  std::memory_order_relaxed);
  is_behind_.store(submitted_memory_.others + unwritten_memory_.others >= kMaxOtherBytes,
                   std::memory_order_relaxed);
  // An earlier worker may have got further in the same journal.
  if (safe_to_ != nullptr && *safe_to_ < schedule_.safe_to()) *safe_to_ = schedule_.safe_to();
}

Result<> Queue::commit() {
  const std::lock_guard one_at_a_time(committing_);
  return commit_locked();
}

Result<> Queue::commit_locked() {
  if (is_closed_) return os_error(store_.directory(), ECANCELED);
  const Ticket ticket = take_submitted();
  Result<> result = repair_and_write();
  if (result) durable_ = ticket;
  Memory left;
  add_memory(left, unwritten_);
  const std::lock_guard lock(mutex_);
  unwritten_memory_ = left;
  schedule_.end_commit(durable_, durable_end_);
  publish_state();
  ++commits_tried_;
  error_ = result ? "" : result.error().message;
  if (!result) work_.notify_one();
  return result;
}

// Moves all submitted changes to `unwritten_`, and returns the ticket that covers them.
Ticket Queue::take_submitted() {
  std::unique_lock lock(mutex_);
  Changes newest = std::exchange(submitted_, {});
  unwritten_memory_.arrivals += std::exchange(submitted_memory_.arrivals, 0);
  unwritten_memory_.others += std::exchange(submitted_memory_.others, 0);
  const Ticket ticket = last_;
  schedule_.begin_commit();

  lock.unlock();
  if (stamp_ && !newest.empty()) stamp_(newest);
  if (since_copy_began_) since_copy_began_->absorb(Changes(newest));
  unwritten_.absorb(std::move(newest));
  return ticket;
}

Result<> Queue::repair_and_write() {
  Result<> result = repair();
  if (result) result = write_unwritten();
  if (result || store_.get() == nullptr || store_.get()->is_healthy()) return result;
  // This very write may have been the first to meet the fault, so it gets a second try.
  if (auto repaired = repair(); !repaired) return result;
  return write_unwritten();
}

Result<> Queue::repair() {
  const unsigned salvages_before = store_.salvage_count();
  Result<> result = store_.repair();
  // A compaction that is under way is copying the damaged file, and must give up.
  if (store_.salvage_count() != salvages_before) since_copy_began_.reset();
  return result;
}

Result<> Queue::write_unwritten() {
  if (unwritten_.empty()) return {};
  const auto arrivals = unwritten_.arrivals;
  Result<> result = commit_what_fits(*store_.get(), unwritten_);
  // Even when only some arrivals are written, they are the oldest ones.
  RINGFEED_ASSERT(unwritten_.arrivals.size() <= arrivals.size());
  const std::size_t written = arrivals.size() - unwritten_.arrivals.size();
  if (written > 0) durable_end_ = arrivals[written - 1]->end();
  return result;
}

bool Queue::commit_or_withdraw(PeerId peer) {
  const std::lock_guard one_at_a_time(committing_);
  const Result<> committed = commit_locked();
  if (!committed) unwritten_.withdraw(peer);
  return static_cast<bool>(committed);
}

void Queue::keep_committing(const std::function<void()>& changed) {
  log::Throttle log_throttle;
  for (;;) {
    const bool was_failing = !error().empty();
    const bool is_time = await_commit_time(was_failing);
    if (!is_time) return;

    if (const Result<> result = commit()) {
      if (was_failing) log::warning("ME the queue can be written again");
      log_throttle = {};
    } else if (log_throttle.allows(clock_now())) {
      log::error("ME cannot write the queue, and will keep trying: {}", result.error().message);
    }
    changed();
  }
}

// Returns false if the committer is to stop.
bool Queue::await_commit_time(bool has_failed) {
  std::unique_lock lock(mutex_);
  if (has_failed) {
    work_.wait_for(lock, kPauseAfterFailure, [this] { return stopping_; });
    return !stopping_;
  }
  while (!stopping_) {
    // Another thread's commit may have failed, and left its changes to us.
    if (!error_.empty()) return true;
    committer_wakes_ = schedule_.commit_due();
    if (committer_wakes_ == kNever) {
      work_.wait(lock);
      continue;
    }
    const Duration left = committer_wakes_ - clock_now();
    if (left <= Duration::zero()) return true;
    work_.wait_for(lock, left);
  }
  return false;
}

void Queue::stop_committing() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  work_.notify_all();
}

void Queue::close() {
  const std::lock_guard one_at_a_time(committing_);
  if (is_closed_) return;
  is_closed_ = true;
  {
    const std::lock_guard lock(mutex_);
    safe_to_ = nullptr;
  }
  Store* store = store_.get();
  if (store == nullptr) return;
  // LMDB's two headers describe the last two commits. After a checkpoint both have every row, so
  // nothing is lost if one of them is damaged later.
  (void)store->checkpoint();
  store->environment().forbid_writes();
}

std::string Queue::error() const {
  const std::lock_guard lock(mutex_);
  return error_;
}

void Queue::report_hidden_articles(PeerId peer) {
  store_.report_hidden_articles(peer);
  request_repair();
}

void Queue::request_repair() {
  const std::lock_guard lock(mutex_);
  schedule_.record({}, {}, last_, 0, clock_now());
  work_.notify_one();
}

Result<> Queue::compact() {
  Replacement replacement(store_.directory(), ".compact");
  std::unique_lock one_at_a_time(committing_);
  if (auto repaired = repair(); !repaired) return repaired;
  since_copy_began_ = unwritten_;
  one_at_a_time.unlock();
  Result<> result = copy_store(replacement.path());
  one_at_a_time.lock();
  const std::optional<Changes> missed = std::exchange(since_copy_began_, std::nullopt);
  if (is_closed_) return os_error(store_.directory(), ECANCELED);
  if (!missed) return Error{"the queue was found damaged, and has been rebuilt instead"};

  if (result && !missed->empty()) {
    const auto copy = Store::open(replacement.path(), lmdb::Access::read_write);
    result = copy ? (*copy)->apply(*missed) : copy.error();
  }
  if (!result && store_.get() != nullptr && may_be_lack_of_space(result.error())) {
    // Try again with the space that the old file had in reserve. Commits are held up this time, so
    // the copy misses nothing, and no commit takes the reserve back.
    store_.get()->environment().release_reserve();
    result = copy_store(replacement.path());
  }
  if (!result && may_be_lack_of_space(result.error())) {
    return Error{result.error().message +
                 "; compaction needs room for a copy of what is queued, so let a backlog drain or "
                 "drop one first"};
  }
  if (!result) return result;
  // The store is reopened even after an error, since the swap may have worked and only its sync
  // failed.
  result = replacement.install();
  const Result<> reopened = store_.reopen();
  one_at_a_time.unlock();  // commits need not wait while `replacement` deletes the old file
  return result ? reopened : result;
}

Result<> Queue::copy_store(const std::string& folder) {
  (void)remove_folder(folder);
  return with_store([&](Store& store) {
    // LMDB's copy has no guard against a bad page, so every page is read first.
    if (auto verified = store.verify(); !verified) return verified;
    return store.environment().copy_compacted(folder);
  });
}

}  // namespace ringfeed::queue

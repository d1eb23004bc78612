#include "feeder/queue/queue.h"

#include <filesystem>

#include "common/log.h"
#include "feeder/queue/store/pieces.h"
#include "feeder/queue/store/replacement.h"
#include "feeder/queue/store/salvage.h"

namespace ringfeed::queue {
namespace {

// Long enough for a healthy peer to settle an entry, which then never reaches the disk.
constexpr Duration kGatherTime = 200ms;
constexpr std::size_t kGatherBytes = 3 * kMiB;
constexpr Duration kPauseAfterFailure = 500ms;
// A salvage reads the whole file.
constexpr Duration kPauseAfterFailedSalvage = 10s;

std::size_t memory_of(const Changes& changes) {
  constexpr std::size_t kTypicalRecord = 200;
  std::size_t bytes = changes.waiting_removed.size() * sizeof(Changes::WaitingSlots) +
                      changes.retries_removed.size() * sizeof(RetryKey) +
                      (changes.retries_added.size() + changes.asides_added.size()) * kTypicalRecord;
  for (const auto& arrival : changes.arrivals) {
    bytes += sizeof(Block) + arrival->block->bytes().size() +
             arrival->recipients.size() * sizeof(Arrival::Recipient);
  }
  return bytes;
}

}  // namespace

Result<std::shared_ptr<Queue>> Queue::open(const std::string& directory) {
  auto queue = std::make_shared<Queue>();
  queue->directory_ = directory;
  const auto open_and_read = [&]() -> Result<> {
    if (auto opened = queue->reopen_store(); !opened) return opened;
    const Result<Summary> contents = queue->store_->summary();
    if (!contents) return contents.error();
    queue->durable_end_ = contents->next;
    return {};
  };
  Result<> result = open_and_read();
  if (!result && result.error().kind == ErrorKind::damaged) {
    log::error("ME {}", result.error().message);
    result = queue->salvage_store();
    if (result) result = open_and_read();
  }
  if (!result) return result.error();
  // No peer has started from the damaged store.
  queue->salvaged_peers_.clear();
  return queue;
}

Ticket Queue::submit(Changes&& changes) {
  const std::size_t bytes = memory_of(changes);
  const std::lock_guard lock(mutex_);
  if (changes.empty()) return last_;
  const bool was_empty = submitted_.empty();
  submitted_.absorb(std::move(changes));
  submitted_bytes_ += bytes;
  pending_bytes_ += bytes;
  if (was_empty || submitted_bytes_ >= kGatherBytes) work_.notify_one();
  return last_ = Ticket{number(last_) + 1};
}

Result<> Queue::commit() {
  const std::lock_guard one_at_a_time(committing_);
  return commit_locked();
}

Result<> Queue::commit_locked() {
  if (is_closed_) return os_error(directory_, ECANCELED);
  std::unique_lock lock(mutex_);
  Changes newest = std::exchange(submitted_, {});
  unwritten_bytes_ += std::exchange(submitted_bytes_, 0);
  const Ticket ticket = last_;
  needs_repair_ = false;
  lock.unlock();
  if (stamp_ && !newest.empty()) stamp_(newest);
  if (since_copy_began_) since_copy_began_->absorb(Changes(newest));
  unwritten_.absorb(std::move(newest));

  Result<> result = repair();
  if (result) result = write_unwritten();
  // This very commit may be the first to meet the fault.
  if (!result && store_ && store_->environment().health() != lmdb::Health::sound && repair()) {
    result = write_unwritten();
  }
  const std::size_t left = std::min(memory_of(unwritten_), unwritten_bytes_);
  pending_bytes_ -= std::exchange(unwritten_bytes_, left) - left;
  if (result) durable_ = ticket;
  lock.lock();
  error_ = result ? "" : result.error().message;
  return result;
}

Result<> Queue::write_unwritten() {
  if (unwritten_.empty()) return {};
  const auto arrivals = unwritten_.arrivals;
  Result<> result = commit_what_fits(*store_, unwritten_);
  const std::size_t written = arrivals.size() - unwritten_.arrivals.size();
  if (written > 0) durable_end_ = arrivals[written - 1]->end();
  return result;
}

bool Queue::commit_or_withdraw(PeerId peer) {
  const std::lock_guard one_at_a_time(committing_);
  if (commit_locked()) return true;
  unwritten_.withdraw(peer);
  return false;
}

void Queue::keep_committing(const std::function<void()>& changed) {
  log::Throttle log_throttle;
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    const bool was_failing = !error_.empty();
    work_.wait(lock,
               [&] { return stopping_ || was_failing || needs_repair_ || !is_durable(last_); });
    work_.wait_for(lock, was_failing ? kPauseAfterFailure : kGatherTime,
                   [&] { return stopping_ || (!was_failing && submitted_bytes_ >= kGatherBytes); });
    if (stopping_) return;
    lock.unlock();
    if (const Result<> result = commit()) {
      if (was_failing) log::warning("ME the queue can be written again");
      log_throttle = {};
    } else if (log_throttle.allows(clock_now())) {
      log::error("ME cannot write the queue, and will keep trying: {}", result.error().message);
    }
    changed();
  }
}

void Queue::stop_committing() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  work_.notify_all();
}

void Queue::close() {
  const std::lock_guard one_at_a_time(committing_);
  if (std::exchange(is_closed_, true) || !store_) return;
  // If either header of the file is lost later, the other then has everything.
  (void)store_->checkpoint();
  store_->environment().forbid_writes();
}

std::string Queue::error() const {
  const std::lock_guard lock(mutex_);
  return error_;
}

ByteSize Queue::file_size() const { return lmdb::file_size(directory_); }

void Queue::request_repair() {
  const std::lock_guard lock(mutex_);
  needs_repair_ = true;
  work_.notify_one();
}

Result<> Queue::repair() {
  look_for_hidden_articles();
  const lmdb::Health health = store_ ? store_->environment().health() : lmdb::Health::must_reopen;
  if (health == lmdb::Health::sound) return {};
  if (health == lmdb::Health::must_reopen) {
    Result<> reopened = reopen_store();
    if (reopened || reopened.error().kind != ErrorKind::damaged) return reopened;
  }
  if (auto salvaged = salvage_store(); !salvaged) return salvaged;
  return reopen_store();
}

// The sound parts of the old store are still read meanwhile.
Result<> Queue::salvage_store() {
  if (clock_now() < next_salvage_) return salvage_error_;
  if (store_) store_->environment().forbid_writes();
  const Result<Salvaged> salvaged = salvage(directory_);
  if (!salvaged) {
    next_salvage_ = clock_now() + kPauseAfterFailedSalvage;
    salvage_error_ = {
        "the queue is damaged, and cannot be salvaged yet: " + salvaged.error().message,
        salvaged.error().kind};
    return salvage_error_;
  }
  log_salvage(*salvaged);
  since_copy_began_.reset();
  was_salvaged_ = true;
  const std::lock_guard lock(mutex_);
  salvaged_peers_.merge(std::exchange(peers_with_hidden_articles_, {}));
  for (const auto& [id, peer] : salvaged->peers) {
    if (peer.uncertain > 0 || peer.lost != 0U) salvaged_peers_.insert(id);
  }
  return {};
}

void Queue::report_hidden_articles(PeerId peer) {
  const std::lock_guard lock(mutex_);
  peers_with_hidden_articles_.insert(peer);
  needs_repair_ = true;
  work_.notify_one();
}

// The count can also be too high for a harmless reason: a crash on a full disk may have queued an
// article twice, and the two copies may since have become one retry.
void Queue::look_for_hidden_articles() {
  std::unique_lock lock(mutex_);
  std::set<PeerId> peers = std::exchange(peers_with_hidden_articles_, {});
  lock.unlock();
  if (peers.empty()) return;
  if (store_) store_->environment().check_trees();
  if (store_ && store_->environment().health() == lmdb::Health::sound) return;
  lock.lock();
  peers_with_hidden_articles_.merge(peers);
}

std::set<PeerId> Queue::take_salvaged_peers() {
  const std::lock_guard lock(mutex_);
  return std::exchange(salvaged_peers_, {});
}

Result<> Queue::reopen_store() {
  const std::unique_lock lock(replacing_);
  store_.reset();
  auto store = Store::open(directory_, lmdb::Access::read_write);
  if (!store) return store.error();
  store_ = std::move(*store);
  return {};
}

// The copy is of one moment. What was committed while it was made is then written to it as well,
// with commits held only for that.
Result<> Queue::compact() {
  Replacement replacement(directory_, ".compact");
  std::unique_lock one_at_a_time(committing_);
  if (auto repaired = repair(); !repaired) return repaired;
  since_copy_began_ = unwritten_;
  one_at_a_time.unlock();
  Result<> result = copy_store(replacement.path());
  one_at_a_time.lock();
  const std::optional<Changes> missed = std::exchange(since_copy_began_, std::nullopt);
  if (is_closed_) return os_error(directory_, ECANCELED);
  if (!missed) return Error{"the queue was found damaged, and has been rebuilt instead"};

  if (result && !missed->empty()) {
    const auto copy = Store::open(replacement.path(), lmdb::Access::read_write);
    result = copy ? (*copy)->apply(*missed) : copy.error();
  }
  if (!result && store_ && may_be_lack_of_space(result.error())) {
    // With commits held, nothing is missed, and nothing takes the reserve back.
    store_->environment().release_reserve();
    result = copy_store(replacement.path());
  }
  if (!result && may_be_lack_of_space(result.error())) {
    return Error{result.error().message +
                 "; compaction needs room for a copy of what is queued, so let a backlog drain or "
                 "drop one first"};
  }
  if (!result) return result;
  // The folders may have changed places even if their parent could not be synced.
  result = replacement.install();
  const Result<> reopened = reopen_store();
  one_at_a_time.unlock();
  return result ? reopened : result;
}

Result<> Queue::copy_store(const std::string& folder) {
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
  return with_store([&](Store& store) {
    const Result<> sound = store.verify();
    return sound ? store.environment().copy_compacted(folder) : sound;
  });
}

}  // namespace ringfeed::queue

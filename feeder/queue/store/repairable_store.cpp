#include "feeder/queue/store/repairable_store.h"

#include "common/log.h"
#include "feeder/queue/store/salvage.h"

namespace ringfeed::queue {
namespace {

// A salvage reads the whole file, so a failed one is not repeated at every commit.
constexpr Duration kPauseAfterFailedSalvage = 10s;

}  // namespace

Result<Summary> RepairableStore::open() {
  Result<Summary> summary = reopen_and_summarize();
  if (summary || summary.error().kind != ErrorKind::damaged) return summary;
  log::error("ME {}", summary.error().message);
  if (auto salvaged = salvage_file(); !salvaged) return salvaged.error();
  // No peer has started from the damaged store, so none needs to start again.
  salvaged_peers_.clear();
  return reopen_and_summarize();
}

Result<Summary> RepairableStore::reopen_and_summarize() {
  if (auto opened = reopen(); !opened) return opened.error();
  return store_->summary();
}

Result<> RepairableStore::reopen() {
  const std::unique_lock lock(replacing_);
  store_.reset();  // a process may not have an LMDB file open twice
  auto store = Store::open(directory_, lmdb::Access::read_write);
  if (!store) return store.error();
  store_ = std::move(*store);
  return {};
}

Result<> RepairableStore::repair() {
  look_for_hidden_articles();
  const lmdb::Health health = store_ ? store_->environment().health() : lmdb::Health::must_reopen;
  if (health == lmdb::Health::healthy) return {};
  if (health == lmdb::Health::must_reopen) {
    Result<> reopened = reopen();
    if (reopened || reopened.error().kind != ErrorKind::damaged) return reopened;
  }
  if (auto salvaged = salvage_file(); !salvaged) return salvaged;
  return reopen();
}

// Puts a new file in the directory. `store_` still has the old one open afterwards.
Result<> RepairableStore::salvage_file() {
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
  ++salvage_count_;
  was_salvaged_ = true;
  const std::lock_guard lock(peers_mutex_);
  salvaged_peers_.merge(std::exchange(peers_with_hidden_articles_, {}));
  for (const auto& [id, peer] : salvaged->peers) {
    const bool may_have_lost_some = !peer.lost || *peer.lost > 0;
    if (peer.uncertain > 0 || may_have_lost_some) salvaged_peers_.insert(id);
  }
  return {};
}

void RepairableStore::report_hidden_articles(PeerId peer) {
  const std::lock_guard lock(peers_mutex_);
  peers_with_hidden_articles_.insert(peer);
}

// If the file is intact, the reports are dropped, because a count can also be too high for a
// harmless reason: a crash on a full disk may have queued an article twice, and the two copies may
// since have become one retry. Otherwise they are kept, so that the salvage names those peers.
void RepairableStore::look_for_hidden_articles() {
  std::unique_lock lock(peers_mutex_);
  std::set<PeerId> peers = std::exchange(peers_with_hidden_articles_, {});
  lock.unlock();
  if (peers.empty()) return;
  if (store_) {
    store_->environment().check_trees();
    if (store_->is_healthy()) return;
  }
  lock.lock();
  peers_with_hidden_articles_.merge(peers);
}

std::set<PeerId> RepairableStore::take_salvaged_peers() {
  const std::lock_guard lock(peers_mutex_);
  return std::exchange(salvaged_peers_, {});
}

}  // namespace ringfeed::queue

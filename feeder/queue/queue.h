// The running queue: gathers changes from every thread, and commits them in groups. It also keeps
// the store usable, by opening it again after a failed write and salvaging it after damage.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <shared_mutex>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

// A place in the order of everything submitted.
enum class Ticket : std::uint64_t {};

// Thread-safe. For the holder of the Lock.
class Queue {
 public:
  // Salvages a store that is too damaged to give its contents().
  static Result<std::shared_ptr<Queue>> open(const std::string& directory);

  // `stamp` may add notes to each commit. Set it before the first.
  void stamp_commits(std::function<void(Changes&)> stamp) { stamp_ = std::move(stamp); }

  // Never waits for the disk.
  Ticket submit(Changes&& changes);

  bool is_durable(Ticket ticket) const { return ticket <= durable_.load(); }
  // Every arrival that ends here or before can be read back.
  Sequence durable_end() const { return durable_end_.load(); }
  // False while too much waits for the disk.
  bool has_room() const { return pending_bytes_.load(std::memory_order_relaxed) < kMaxPending; }

  // Writes and syncs all that was submitted. What fails is kept for the next call.
  Result<> commit();
  // Commits, and if that fails, forgets what has become of this peer's articles, as a crash would.
  // Either way the store and the arrivals that it lacks then hold all that the peer is owed.
  // Returns whether it has committed.
  bool commit_or_withdraw(PeerId peer);

  // Commits as work comes in, until stop_committing(). It calls `changed` after each attempt that
  // may have changed the store.
  void keep_committing(const std::function<void()>& changed);
  void stop_committing();

  // Ends all writing, that of an edit or a compaction which is still running included.
  void close();

  // Why the last commit failed, or empty.
  std::string error() const;
  ByteSize file_size() const;

  // The store's totals say that this peer has articles which cannot be found. The next commit
  // checks the file, and salvages it if it is damaged.
  void report_hidden_articles(PeerId peer);
  // The peers whose stored articles a salvage has changed since the last call.
  std::set<PeerId> take_salvaged_peers();
  // Whether there has been a salvage since the last call.
  bool take_salvage_notice() { return was_salvaged_.exchange(false); }

  template <class Use>
  auto with_store(const Use& use) -> decltype(use(std::declval<Store&>())) {
    const std::shared_lock lock(replacing_);
    if (!store_) return Error{directory_ + ": the queue is being opened again"};
    auto result = use(*store_);
    if (store_->environment().health() != lmdb::Health::sound) request_repair();
    return result;
  }

  // Gives free space back to the file system. Commits and reads go on while the copy is made,
  // unless the disk is too full for that. Nobody may write to the store except by commit().
  Result<> compact();

 private:
  static constexpr std::size_t kMaxPending = 8 * kMiB;

  // These need `committing_`.
  Result<> commit_locked();
  Result<> write_unwritten();
  Result<> repair();
  void look_for_hidden_articles();
  Result<> salvage_store();
  Result<> reopen_store();

  Result<> copy_store(const std::string& folder);
  void request_repair();

  std::string directory_;
  std::function<void(Changes&)> stamp_;

  mutable std::shared_mutex replacing_;  // changing `store_` also needs `committing_`
  std::unique_ptr<Store> store_;         // null if it could not be opened again

  mutable std::mutex mutex_;
  std::condition_variable work_;
  Changes submitted_;
  std::size_t submitted_bytes_ = 0;
  Ticket last_{};
  bool stopping_ = false;
  bool needs_repair_ = false;
  std::string error_;
  std::set<PeerId> peers_with_hidden_articles_;
  std::set<PeerId> salvaged_peers_;

  std::mutex committing_;
  Changes unwritten_;
  std::size_t unwritten_bytes_ = 0;
  std::optional<Changes> since_copy_began_;  // during a compaction
  Instant next_salvage_{};
  Error salvage_error_;
  bool is_closed_ = false;

  std::atomic<std::size_t> pending_bytes_{0};
  std::atomic<bool> was_salvaged_{false};
  std::atomic<Ticket> durable_{};
  std::atomic<Sequence> durable_end_{};
};

}  // namespace ringfeed::queue

// The running Queue's Store, which can be replaced while other threads are reading it.
//
// Two faults make a Store useless. After a failed write of its header, LMDB refuses all work until
// the file is opened again. After a bad page has been met, the file is no longer written, and must
// be salvaged into a new one (salvage.h). repair() does whichever is needed. Readers go on with the
// intact parts of the old file during a salvage, and wait only while the Store is opened again. If
// repair() fails, the caller tries again later.
//
// A bad page can also hide rows without causing any error. The only sign is that a peer has read
// all its articles and its total promised more. Such a report makes the next repair() check the
// whole file.
//
// "The writer" below is whichever thread holds the Queue's commit lock.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <string>
#include <utility>

#include "feeder/queue/store/store.h"

namespace ringfeed::queue {

class RepairableStore {
 public:
  explicit RepairableStore(std::string directory) : directory_(std::move(directory)) {}

  const std::string& directory() const { return directory_; }

  // For the writer only.

  // Opens the store for the first time, and salvages it if it is too damaged to give a summary.
  Result<Summary> open();
  // Reopens or salvages the store if it needs that. After success, get() is not null.
  Result<> repair();
  // Closes the store, and opens whatever is in the directory now.
  Result<> reopen();
  // Null if the store could not be opened again.
  Store* get() { return store_.get(); }
  unsigned salvage_count() const { return salvage_count_; }

  // For any thread.

  // Returns `use(store)`, and keeps the store from being replaced meanwhile.
  template <class Use>
  auto with_store(const Use& use) -> decltype(use(std::declval<Store&>())) {
    const std::shared_lock lock(replacing_);
    if (!store_) return Error{directory_ + ": the queue is being opened again"};
    return use(*store_);
  }

  // These are explained in Queue, which passes them on.
  void report_hidden_articles(PeerId peer);
  std::set<PeerId> take_salvaged_peers();
  bool take_salvage_notice() { return was_salvaged_.exchange(false); }

 private:
  Result<Summary> reopen_and_summarize();
  void look_for_hidden_articles();
  Result<> salvage_file();

  const std::string directory_;

  std::shared_mutex replacing_;  // the writer holds it alone to change `store_`
  std::unique_ptr<Store> store_;

  // The writer's own.
  unsigned salvage_count_ = 0;
  Instant next_salvage_{};
  Error salvage_error_;

  std::mutex peers_mutex_;  // guards the two sets
  std::set<PeerId> peers_with_hidden_articles_;
  std::set<PeerId> salvaged_peers_;
  std::atomic<bool> was_salvaged_{false};
};

}  // namespace ringfeed::queue

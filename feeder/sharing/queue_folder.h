// Inspects and claims the queue folders of a backlog directory, which may be other feeders'.
// choice.h explains owners and claims.
//
// Other processes can change a folder at any time, so each answer is only what was true when it was
// read. Any thread that may wait for the disk can use these, within the limits given at
// read_peers().
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/fd.h"
#include "feeder/config/layout.h"
#include "feeder/queue/store/store.h"

namespace ringfeed::sharing {

struct StoredPeer {
  std::string name;
  std::uint64_t articles = 0;  // those set aside too
};

struct QueueFolder {
  // Reads `owner` and `has_queue`, which are not updated afterwards. The folder need not exist.
  explicit QueueFolder(const std::string& path);

  bool belongs_to(const std::string& config_file) const;

  // Whether the folder has no link, or its link leads to no file.
  bool is_ownerless() const;

  // Whether a keeper is writing a journal here, or a worker is reading one.
  bool has_live_journal() const;

  // Whether a process holds the queue's lock, or a journal here is live.
  bool is_in_use() const;

  // Returns the peers that the queue knows, in the order in which it first saw them. LMDB lets a
  // process open a file only once at a time, so do not call this for a queue that the process has
  // open, or from two threads at once.
  Result<std::vector<StoredPeer>> read_peers() const;
  // With the same limits. It is empty if there is no queue.
  Result<queue::Summary> read_summary() const;

  // Counts the journals that are not empty. Their lines may not be in the queue yet.
  std::size_t count_journals() const;

  // As count_journals(), plus the files in the inbox and the files that this feeder has taken.
  std::size_t count_unread_files() const;

  // Makes the folder if need be, and points its link at the file, durably. The caller holds
  // lock_for_claiming().
  Result<> claim(const std::string& config_file) const;

  config::Layout layout;
  std::string owner;  // where the link leads, or empty
  bool has_queue;     // false until a worker has run here; a keeper makes only journals
};

// Sorted by name. A directory that cannot be listed has none.
std::vector<QueueFolder> list_queue_folders(const std::string& backlog_directory);

// Keeps other feeders from claiming a folder for as long as the descriptor is open. The descriptor
// is invalid if the lock could not be taken within a few seconds. Callers then go on without it,
// rather than not feed.
Fd lock_for_claiming(const std::string& backlog_directory);

}  // namespace ringfeed::sharing

// The queue folders of a backlog directory, as a process that may not own them finds them.
//
// A feeder is known by its configuration file. A symbolic link in the folder leads to that file,
// and so says whose the folder is. Release 1.0.0 made no link.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/fd.h"
#include "feeder/config/layout.h"

namespace ringfeed::sharing {

struct StoredPeer {
  std::string name;
  std::uint64_t articles = 0;  // those set aside too
};

struct QueueFolder {
  explicit QueueFolder(const std::string& path);

  bool belongs_to(const std::string& config_file) const;

  // It has no link, or the link leads to no file.
  bool is_ownerless() const;

  // A keeper is writing a journal here.
  bool has_live_journal() const;
  bool is_in_use() const;

  // The peers that the queue knows, in the order in which it met them. A process may not call this
  // for a queue that it has open, or from two threads at once.
  Result<std::vector<StoredPeer>> read_peers() const;

  // These count the journals, or all the files of input, whose lines may not be in the queue yet.
  std::size_t count_journals() const;
  std::size_t count_unread_files() const;

  // Makes the folder if need be, and points its link at the file.
  Result<> claim(const std::string& config_file) const;

  config::Layout layout;
  std::string owner;  // where the link leads, or empty
  bool has_queue;     // if not, only a keeper has been here
};

// Sorted by name. A directory that cannot be listed has none.
std::vector<QueueFolder> list_queue_folders(const std::string& backlog_directory);

// Keeps other feeders from claiming a folder for as long as the descriptor is open. It is invalid
// if the lock could not be had within a few seconds, which is no reason not to feed.
Fd lock_for_claiming(const std::string& backlog_directory);

}  // namespace ringfeed::sharing

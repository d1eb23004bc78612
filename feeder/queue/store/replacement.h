// A new copy of the queue, which is built in a folder beside it and then takes its place.
// Compaction and salvage both work this way, so that a crash leaves either the old queue or the
// whole new one. For one thread, in the process that holds the Lock.
#pragma once

#include <string>

#include "common/result.h"

namespace ringfeed::queue {

class Replacement {
 public:
  // The copy is to be built at `directory` + `suffix`. Whatever an interrupted attempt has left
  // there is removed.
  Replacement(const std::string& directory, const char* suffix);
  Replacement(const Replacement&) = delete;
  // Removes whatever is at path(): the unused copy, or after install() the old queue.
  ~Replacement();

  const std::string& path() const { return path_; }

  // Swaps the two folders in one step, so that a reader never pairs the data file of one with the
  // lock file of the other. If only the sync fails, they are swapped in spite of the error.
  Result<> install();
  // After install(), saves the old queue from removal. Returns where it is: at `name`, or still at
  // path() if it could not be renamed.
  std::string keep_old_as(const std::string& name);

 private:
  std::string directory_;
  std::string path_;
  bool is_kept_ = false;
};

}  // namespace ringfeed::queue

// A new copy of the queue, which is built in a folder beside it and then takes its place.
#pragma once

#include <string>

#include "common/result.h"

namespace ringfeed::queue {

class Replacement {
 public:
  // Removes what an interrupted attempt has left.
  Replacement(const std::string& directory, const char* suffix);
  Replacement(const Replacement&) = delete;
  // Removes the copy, or after install() the old queue.
  ~Replacement();

  const std::string& path() const { return path_; }

  // The folders change places whole, so a reader never pairs one's data with the other's locks.
  Result<> install();
  // After install(). Returns where the old queue is now, which is `name` if that was free.
  std::string keep_old_as(const std::string& name);

 private:
  void remove() const;

  std::string directory_;
  std::string path_;
  bool is_kept_ = false;
};

}  // namespace ringfeed::queue

#include "feeder/queue/store/replacement.h"

#include <fcntl.h>

#include <cstdio>

#include "common/fd.h"
#include "common/files.h"

namespace ringfeed::queue {

Replacement::Replacement(const std::string& directory, const char* suffix)
    : directory_(directory), path_(directory + suffix) {
  (void)remove_folder(path_);
}

Replacement::~Replacement() {
  if (!is_kept_) (void)remove_folder(path_);
}

Result<> Replacement::install() {
  if (::renameat2(AT_FDCWD, path_.c_str(), AT_FDCWD, directory_.c_str(), RENAME_EXCHANGE) != 0) {
    return os_error(directory_);
  }
  return sync_directory(directory_ + "/..");
}

std::string Replacement::keep_old_as(const std::string& name) {
  is_kept_ = true;
  return std::rename(path_.c_str(), name.c_str()) == 0 ? name : path_;
}

}  // namespace ringfeed::queue

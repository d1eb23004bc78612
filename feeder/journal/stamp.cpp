#include "feeder/journal/stamp.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/fd.h"

namespace ringfeed::journal {

// The last stamp is kept as the modification time of an empty file, which can be changed even on a
// full disk.
Instant next_stamp(const std::string& root, Instant earliest) {
  Instant stamp = std::max(wall_now(), earliest);
  const auto file = open_file(root + "/last-stamp", O_RDONLY | O_CREAT);
  struct stat status {};
  if (!file || ::fstat(file->get(), &status) != 0) return stamp;
  const Instant last(from_timespec(status.st_mtim));
  stamp = std::max(stamp, last + 1us);
  const timespec time = to_timespec(stamp.time_since_epoch());
  const std::array times{time, time};
  ::futimens(file->get(), times.data());
  return stamp;
}

}  // namespace ringfeed::journal

#include "feeder/journal/stamp.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/fd.h"

namespace ringfeed::journal {

// The last stamp is kept as the modification time of an empty file, which can be changed even on a
// full disk. Its access time holds the machine's uptime at that moment.
Stamp next_stamp(const std::string& root, Instant earliest) {
  const auto file = open_file(root + "/last-stamp", O_RDONLY | O_CREAT);
  struct stat status {};
  const bool has_last = file && ::fstat(file->get(), &status) == 0;
  const Duration up = uptime();
  Stamp stamp{std::max(wall_now(), earliest), clock_now()};
  if (!has_last) return stamp;
  const Duration passed = std::max<Duration>(up - from_timespec(status.st_atim), 1us);
  stamp.value = std::max(stamp.value, Instant(from_timespec(status.st_mtim)) + passed);
  const std::array times{to_timespec(up), to_timespec(stamp.value.time_since_epoch())};
  ::futimens(file->get(), times.data());
  return stamp;
}

}  // namespace ringfeed::journal

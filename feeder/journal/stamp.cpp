#include "feeder/journal/stamp.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/fd.h"

namespace ringfeed::journal {
namespace {

// A keeper counts back from its stamp to the time of its start. If the wall clock had stepped
// forward meanwhile, it would not get back past the stamps that others made in between.
constexpr Duration kIgnoreWallClockFor = 1min;

}  // namespace

// The last stamp is kept as the modification time of an empty file, which can be changed even on a
// full disk. Its access time holds the machine's uptime at that moment.
Stamp next_stamp(const std::string& root, Instant earliest) {
  const auto file = open_file(root + "/last-stamp", O_RDONLY | O_CREAT);
  struct stat status {};
  const bool has_last = file && ::fstat(file->get(), &status) == 0;
  const Duration up = uptime();
  Stamp stamp{std::max(wall_now(), earliest), clock_now()};
  if (!has_last) return stamp;
  const Duration passed = up - from_timespec(status.st_atim);
  if (passed >= 0s && passed < kIgnoreWallClockFor) stamp.value = earliest;
  stamp.value = std::max(stamp.value,
                         Instant(from_timespec(status.st_mtim)) + std::max<Duration>(passed, 1us));
  const std::array times{to_timespec(up), to_timespec(stamp.value.time_since_epoch())};
  ::futimens(file->get(), times.data());
  return stamp;
}

}  // namespace ringfeed::journal

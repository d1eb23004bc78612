#include "feeder/keeper/logging.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>

#include "common/fd.h"

namespace ringfeed::keeper {
namespace {

// innd gives its children a socket to read, and its errlog to append to. That file is mailed to
// the operator every night, so it should not repeat our log.
bool started_by_innd() {
  return file_type(STDIN_FILENO) == S_IFSOCK && file_type(STDERR_FILENO) == S_IFREG &&
         (::fcntl(STDERR_FILENO, F_GETFL) & O_APPEND) != 0;
}

// systemd's journal gets every line by syslog already.
bool errors_go_to_systemd() {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat errors {};
  return stream != nullptr && ::fstat(STDERR_FILENO, &errors) == 0 &&
         fmt::format("{}:{}", errors.st_dev, errors.st_ino) == stream;
}

}  // namespace

log::Destinations log_destinations(const config::Settings& settings) {
  // innreport recognizes our lines by innfeed's tag.
  log::Destinations destinations{"innfeed", settings.log_file,
                                 !started_by_innd() && !errors_go_to_systemd()};
  const config::PeerSettings& global = settings.peer_defaults;
  if (settings.debug_shrinking && global.backlog_limit.bytes > 0) {
    destinations.shrink_to_bytes = global.backlog_limit.bytes;
    destinations.shrink_above_bytes =
        std::max(global.backlog_limit, global.backlog_trim_above).bytes;
  }
  return destinations;
}

}  // namespace ringfeed::keeper

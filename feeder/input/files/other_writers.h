// Finds out what other programs are doing with a file. innd, innfeed, procbatch and shell scripts
// know nothing of us, so we must tell by ourselves when they have finished with one. Any thread may
// call these.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/result.h"
#include "feeder/input/lines/source_info.h"

namespace ringfeed::input {

enum class Writers { none, some, unknown };

// Whether any process has the file open for writing. The kernel tells only the file's owner.
Writers find_writers(int fd);

// How long ago the file was last written, by the wall clock. A step of that clock falsifies it.
Duration quiet_for(int fd);

// Times how long a file goes without growing, by the clock that never steps.
class SilenceTimer {
 public:
  // `before` is how long the file is known to have been silent at the first look.
  explicit SilenceTimer(Duration before = {}) : before_(before) {}

  Duration silent_for(int fd, Instant now);

 private:
  Duration before_;
  std::optional<off_t> size_;
  Instant since_{};
};

// Returns the running innfeed that holds a peer's lock file, if any.
Result<std::optional<pid_t>> lock_holder(const std::string& path);

// innfeed writes the offset at which it stopped reading over the first line of a file. This returns
// that position, or the start if the file has none.
Result<Position> read_checkpoint(int fd, std::string_view name);

}  // namespace ringfeed::input

#include "feeder/report/status_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <system_error>
#include <utility>

#include "common/fd.h"
#include "common/log.h"

namespace ringfeed::report {
namespace {

// A regular file is replaced by a rename, so that readers never see half of it. The file is
// overwritten in place if it is something else, such as /dev/null or a symbolic link, which must
// stay what it is, or if the feeder may write the file but not its folder. On a full disk the old
// file is left alone.
Result<> store(const std::string& path, std::string_view text) {
  struct stat file {};
  if (::lstat(path.c_str(), &file) != 0 || S_ISREG(file.st_mode)) {
    Result<> replaced = replace_file(path, text, Durability::cached);
    if (replaced || is_out_of_space(replaced.error().kind)) return replaced;
  }
  const auto fd = open_file(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_NOCTTY);
  return fd ? write_all(fd->get(), text, path) : fd.error();
}

}  // namespace

StatusFile::StatusFile()
    : writer_("status", [last_failure = std::string()](const Version& version) mutable {
        const Result<> stored = store(version.path, version.render());
        const std::string failure = stored ? "" : stored.error().message;
        if (!stored && failure != last_failure) {
          log::warning("ME cannot write status file {}", failure);
        }
        last_failure = failure;
      }) {}

void StatusFile::write(std::string path, std::function<std::string()> render) {
  try {
    writer_.update([&](Version& pending) { pending = {std::move(path), std::move(render)}; });
  } catch (const std::system_error& failure) {
    if (log_throttle_.allows(clock_now())) {
      log::warning("ME cannot start a status thread: {}", failure.what());
    }
    writer_.write_without_thread();
  }
}

}  // namespace ringfeed::report

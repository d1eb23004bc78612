#include "feeder/report/status_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <condition_variable>
#include <mutex>

#include "common/log.h"

namespace ringfeed::report {
namespace {

// Readers should never see half a file, so it is replaced. But /dev/null and symbolic links must
// stay what they are, and the feeder may be allowed to write the file and not its folder.
Result<> store(const std::string& path, std::string_view text) {
  struct stat file {};
  if (::lstat(path.c_str(), &file) != 0 || S_ISREG(file.st_mode)) {
    Result<> replaced = replace_file(path, text, Durability::cached);
    if (replaced || replaced.error().kind == ErrorKind::no_space) return replaced;
  }
  const auto fd = open_file(path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_NOCTTY);
  return fd ? write_all(fd->get(), text, path) : fd.error();
}

}  // namespace

struct StatusFile::Shared {
  std::mutex mutex;
  std::condition_variable idle;
  std::string path;
  std::function<std::string()> render;  // empty if no version waits
  bool busy = false;
  std::string last_failure;  // for the writer alone

  void write_waiting() {
    std::unique_lock lock(mutex);
    while (render) {
      const std::string target = path;
      const auto version = std::exchange(render, nullptr);
      lock.unlock();
      const Result<> stored = store(target, version());
      const std::string failure = stored ? "" : stored.error().message;
      if (!stored && failure != last_failure)
        log::warning("ME cannot write status file {}", failure);
      last_failure = failure;
      lock.lock();
    }
    busy = false;
    idle.notify_all();
  }
};

StatusFile::StatusFile(std::shared_ptr<io::Mailbox> mailbox)
    : shared_(std::make_shared<Shared>()), writer_("status", 1, std::move(mailbox)) {}

void StatusFile::write(std::string path, std::function<std::string()> render) {
  const std::lock_guard lock(shared_->mutex);
  shared_->path = std::move(path);
  shared_->render = std::move(render);
  if (std::exchange(shared_->busy, true)) return;
  writer_.run([shared = shared_] { shared->write_waiting(); }, [] {});
}

void StatusFile::flush() {
  std::unique_lock lock(shared_->mutex);
  shared_->idle.wait_for(lock, 1s, [this] { return !shared_->busy; });
}

}  // namespace ringfeed::report

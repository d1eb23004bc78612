#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include <array>
#include <optional>

#include "common/log.h"
#include "common/thread.h"
#include "feeder/journal/copier.h"
#include "feeder/keeper/keeper.h"
#include "feeder/keeper/spawn.h"

namespace ringfeed::keeper {
namespace {

constexpr Duration kWaitForClose = 3s;

class InheritedChannel final : public Standby {
 public:
  InheritedChannel(journal::WriteEnd write_end, Fd keeper_pipe, Fd stop)
      : write_end_(std::move(write_end)),
        keeper_pipe_(std::move(keeper_pipe)),
        stop_(std::move(stop)),
        thread_(start_thread("standby", [this] { only_draining() ? drain() : stand_by(); })) {}

  ~InheritedChannel() override {
    ::eventfd_write(stop_.get(), 1);
    thread_.join();
  }

  const std::string& journal() const override { return write_end_.path(); }
  bool ended() const override { return write_end_.state().ended; }
  bool only_draining() const override { return write_end_.state().only_draining; }

  bool is_needed(const config::Settings& settings) const override {
    struct stat channel {};
    return settings.input_file.empty() || write_end_.state().has_bytes ||
           (::fstat(STDIN_FILENO, &channel) == 0 && S_ISSOCK(channel.st_mode));
  }

 private:
  void drain() {
    std::array<pollfd, 1> events{{{keeper_pipe_.get(), POLLIN, 0}}};
    while (events[0].revents == 0) journal::wait_for(events, kNever);
    journal::Copier copier(STDIN_FILENO, write_end_);
    if (!copier.ended()) copier.run(-1, clock_now() + kWaitForClose);
    copier.finish();
  }

  void stand_by() {
    std::array<pollfd, 2> events{{{keeper_pipe_.get(), POLLIN, 0}, {stop_.get(), POLLIN, 0}}};
    while (events[0].revents == 0 && events[1].revents == 0) journal::wait_for(events, kNever);
    if (events[0].revents == 0) return;
    log::warning("ME keeper has died; the worker takes over the channel");
    journal::Copier copier(STDIN_FILENO, write_end_);
    while (!copier.run(stop_.get(), kNever)) {
    }
    copier.finish();
  }

  journal::WriteEnd write_end_;
  Fd keeper_pipe_;
  Fd stop_;
  std::thread thread_;
};

}  // namespace

Result<std::unique_ptr<Standby>> Standby::inherit() {
  // A child of ours that held the bell would keep the journal looking live.
  for (const int fd : {kSharedStateFd, kNotifyFd, kKeeperPipeFd}) ::fcntl(fd, F_SETFD, FD_CLOEXEC);
  auto write_end = journal::WriteEnd::adopt(Fd(kSharedStateFd), Fd(kNotifyFd));
  if (!write_end) return write_end.error();
  Fd stop(::eventfd(0, EFD_CLOEXEC));
  if (!stop) return os_error("eventfd");
  // The kernel has named us after /proc/self/exe.
  ::prctl(PR_SET_NAME, program_invocation_short_name);
  return std::unique_ptr<Standby>(std::make_unique<InheritedChannel>(
      std::move(*write_end), Fd(kKeeperPipeFd), std::move(stop)));
}

}  // namespace ringfeed::keeper

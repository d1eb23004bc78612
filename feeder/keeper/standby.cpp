#include "feeder/keeper/standby.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <utility>

#include "common/log.h"
#include "common/thread.h"
#include "feeder/journal/copier.h"
#include "feeder/keeper/spawn.h"

namespace ringfeed::keeper {
namespace {

// How long a draining worker waits for innd to close the channel.
constexpr Duration kWaitForClose = 3s;

}  // namespace

Result<std::unique_ptr<Standby>> Standby::inherit() {
  // A child of ours that held the notify pipe would keep the journal from ever looking finished.
  for (const int fd : {kSharedStateFd, kNotifyFd, kKeeperPipeFd}) {
    ::fcntl(fd, F_SETFD, FD_CLOEXEC);
  }
  auto write_end = journal::WriteEnd::adopt(Fd(kSharedStateFd), Fd(kNotifyFd));
  if (!write_end) return write_end.error();
  Fd stop(::eventfd(0, EFD_CLOEXEC));
  if (!stop) return os_error("eventfd");
  // We were started as /proc/self/exe, so ps(1) would otherwise show us as "exe".
  ::prctl(PR_SET_NAME, program_invocation_short_name);
  return std::make_unique<Standby>(STDIN_FILENO, std::move(*write_end), Fd(kKeeperPipeFd),
                                   std::move(stop));
}

Standby::Standby(int channel, journal::WriteEnd write_end, Fd keeper_pipe, Fd stop)
    : channel_(channel),
      write_end_(std::move(write_end)),
      keeper_pipe_(std::move(keeper_pipe)),
      stop_(std::move(stop)),
      thread_(start_thread("standby", [this] {
        if (only_draining()) {
          drain();
        } else {
          stand_by();
        }
      })) {}

Standby::~Standby() {
  ::eventfd_write(stop_.get(), 1);
  thread_.join();
}

bool Standby::is_main_input(const config::Settings& settings) const {
  return settings.input_file.empty() || write_end_.state().has_bytes ||
         file_type(channel_) == S_IFSOCK;
}

void Standby::stand_by() {
  std::array<pollfd, 2> events{{{keeper_pipe_.get(), POLLIN, 0}, {stop_.get(), POLLIN, 0}}};
  while (events[0].revents == 0 && events[1].revents == 0) journal::wait_for(events, kNever);
  const bool keeper_has_died = events[0].revents != 0;
  if (!keeper_has_died) return;

  log::warning("ME keeper has died; the worker takes over the channel");
  journal::Copier copier(channel_, write_end_);
  for (bool is_stopped = false; !is_stopped;) is_stopped = copier.run(stop_.get(), kNever);
  copier.finish();
}

// It ignores `stop_`, since the destructor is called at once and is meant to wait.
void Standby::drain() {
  std::array<pollfd, 1> events{{{keeper_pipe_.get(), POLLIN, 0}}};
  while (events[0].revents == 0) journal::wait_for(events, kNever);
  journal::Copier copier(channel_, write_end_);
  if (!copier.ended()) copier.run(-1, clock_now() + kWaitForClose);
  copier.finish();
}

}  // namespace ringfeed::keeper

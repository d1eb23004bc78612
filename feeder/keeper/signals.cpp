#include "feeder/keeper/signals.h"

#include <sys/signalfd.h>

#include <initializer_list>

namespace ringfeed::keeper {
namespace {

sigset_t set_of(std::initializer_list<int> signals) {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : signals) sigaddset(&set, signal);
  return set;
}

sigset_t handled() {
  return set_of({SIGHUP, SIGINT, SIGTERM, SIGQUIT, SIGALRM, SIGUSR1, SIGUSR2, SIGCHLD});
}

}  // namespace

void block_signals() {
  const sigset_t set = handled();
  ::sigprocmask(SIG_BLOCK, &set, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // If it were inherited as ignored, children could not be waited for.
  std::signal(SIGCHLD, SIG_DFL);
}

Result<Signals> Signals::open() {
  const sigset_t set = handled();
  Fd fd(::signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC));
  if (!fd) return os_error("signalfd");
  return Signals(std::move(fd));
}

std::optional<Signal> Signals::take() {
  signalfd_siginfo info{};
  if (::read(fd_.get(), &info, sizeof info) != sizeof info) return std::nullopt;
  return Signal{static_cast<int>(info.ssi_signo), info.ssi_code <= 0};
}

bool sleep_unless_stopped(Duration time) {
  const sigset_t set = set_of({SIGTERM, SIGQUIT, interrupt_means_stop() ? SIGINT : SIGTERM});
  const timespec timeout = to_timespec(time);
  return ::sigtimedwait(&set, nullptr, &timeout) > 0;
}

bool interrupt_means_stop() { return ::isatty(STDIN_FILENO) != 0 || ::isatty(STDERR_FILENO) != 0; }

}  // namespace ringfeed::keeper

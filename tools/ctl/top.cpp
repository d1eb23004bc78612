// "top": asks the feeder for its status table at intervals. On a terminal it redraws one screen
// until the operator leaves. With -n, or into a pipe, it prints the tables one after another.
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <thread>

#include "common/fd.h"
#include "common/text.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

// Switches to the terminal's alternate screen, and restores the terminal when it is destroyed. The
// signals that would end the program are read from a descriptor instead, so that the destructor
// always runs.
class Screen {
 public:
  Screen() {
    sigset_t endings;
    sigemptyset(&endings);
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT}) sigaddset(&endings, number);
    ::sigprocmask(SIG_BLOCK, &endings, nullptr);
    signals_.reset(::signalfd(-1, &endings, SFD_CLOEXEC));
    has_keyboard_ = ::tcgetattr(STDIN_FILENO, &saved_) == 0;
    if (has_keyboard_) {
      termios by_key = saved_;
      by_key.c_lflag &= ~(ICANON | ECHO);
      by_key.c_cc[VMIN] = 1;
      by_key.c_cc[VSUSP] = _POSIX_VDISABLE;  // a stop would leave the shell on our screen
      ::tcsetattr(STDIN_FILENO, TCSANOW, &by_key);
    }
    print("\033[?1049h\033[?25l\033[?7l");  // and no cursor, and long lines cut off
  }
  Screen(const Screen&) = delete;
  ~Screen() {
    print("\033[?7h\033[?25h\033[?1049l");
    if (has_keyboard_) ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &saved_);
  }

  static void show(std::string_view text) {
    winsize size{};
    ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    std::string frame = "\033[H\033[J";
    for (int rows = size.ws_row > 0 ? size.ws_row : 24; rows > 0 && !text.empty(); --rows) {
      const std::string_view line = take_until(text, '\n');
      if (line.starts_with("PEER ")) frame += "\033[7m";
      frame.append(line).append(rows > 1 ? "\033[m\n" : "\033[m");
    }
    print(frame);
    std::fflush(stdout);
  }

  // Waits for `span`, or until a key is pressed. Returns false after "q", a signal, or the end of
  // standard input.
  bool wait(Duration span) const {
    std::array<pollfd, 2> events{
        {{signals_.get(), POLLIN, 0}, {has_keyboard_ ? STDIN_FILENO : -1, POLLIN, 0}}};
    if (::poll(events.data(), events.size(), static_cast<int>(span / 1ms)) <= 0) return true;
    char key = 0;
    return events[0].revents == 0 && ::read(STDIN_FILENO, &key, 1) == 1 && to_lower(key) != 'q';
  }

 private:
  Fd signals_;
  termios saved_{};
  bool has_keyboard_ = false;
};

}  // namespace

Result<> top(const TargetFeeder& target, const Arguments& arguments) {
  control::Response reply = ask_feeder(target, arguments.request);
  if (!reply) return reply.error();
  const bool on_terminal = ::isatty(STDOUT_FILENO) != 0;
  // Into a pipe it prints one table, unless it was told how many.
  const std::uint64_t frames = on_terminal || arguments.frames > 0 ? arguments.frames : 1;
  std::optional<Screen> screen;
  if (on_terminal && arguments.frames == 0) screen.emplace();

  for (std::uint64_t frame = 1;; ++frame) {
    // innd restarts its feeder often, so an error after the first reply is shown, and top goes on.
    const std::string text = reply ? *reply : printable(reply.error().message) + "\n";
    if (screen) {
      Screen::show(text);
      if (!screen->wait(arguments.interval)) return {};
    } else {
      print(frame > 1 ? "\n" + text : text);
      if (frame == frames) return {};
      if (std::fflush(stdout) != 0) return {};
      std::this_thread::sleep_for(arguments.interval);
    }
    reply = ask_feeder(target, arguments.request);
  }
}

}  // namespace ringfeed::ctl

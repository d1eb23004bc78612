#include "tools/ctl/top/screen.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "common/text.h"
#include "tools/ctl/target.h"

namespace ringfeed::ctl {
namespace {

winsize terminal_size() {
  winsize size{};
  ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
  return size.ws_row > 0 && size.ws_col > 0 ? size : winsize{.ws_row = 24, .ws_col = 80};
}

// Removes one key from `bytes`. Of an escape sequence it returns what follows "ESC [" or "ESC O".
std::string_view take_key(std::string_view& bytes) {
  std::size_t length = 1;
  if (bytes.size() > 2 && bytes.front() == '\033') {
    bytes.remove_prefix(2);
    while (length < bytes.size() && bytes[length - 1] < '@') ++length;
  }
  const std::string_view key = bytes.substr(0, length);
  bytes.remove_prefix(length);
  return key;
}

}  // namespace

Screen::Screen() {
  sigset_t caught;
  sigemptyset(&caught);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGWINCH}) sigaddset(&caught, number);
  ::sigprocmask(SIG_BLOCK, &caught, nullptr);
  signals_.reset(::signalfd(-1, &caught, SFD_CLOEXEC));
  has_keyboard_ = ::tcgetattr(STDIN_FILENO, &saved_) == 0;
  if (has_keyboard_) {
    termios by_key = saved_;
    by_key.c_lflag &= ~(ICANON | ECHO);
    by_key.c_cc[VMIN] = 1;
    by_key.c_cc[VSUSP] = _POSIX_VDISABLE;  // a stop would leave the shell on our screen
    ::tcsetattr(STDIN_FILENO, TCSANOW, &by_key);
  }
  print("\033[?1049h\033[?25l\033[?7l");  // and no cursor, and no wrapping
}

Screen::~Screen() {
  print("\033[?7h\033[?25h\033[?1049l");
  if (has_keyboard_) ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &saved_);
}

std::size_t Screen::columns() {
  if (::isatty(STDOUT_FILENO) != 0) return terminal_size().ws_col;
  const char* columns = std::getenv("COLUMNS");
  return parse_integer<std::size_t>(columns != nullptr ? columns : "").value_or(SIZE_MAX);
}

bool Screen::show(std::string_view text, Duration span) {
  heading_.clear();
  body_.clear();
  while (!text.empty()) {
    body_.emplace_back(take_until(text, '\n'));
    if (heading_.empty() && body_.back().starts_with("PEER ")) heading_.swap(body_);
  }
  const Instant deadline = clock_now() + span;
  for (Duration left = span; left > Duration(); left = deadline - clock_now()) {
    draw();
    std::array<pollfd, 2> events{
        {{signals_.get(), POLLIN, 0}, {has_keyboard_ ? STDIN_FILENO : -1, POLLIN, 0}}};
    if (::poll(events.data(), events.size(), static_cast<int>(left / 1ms)) <= 0) break;
    if (events[0].revents != 0) {
      signalfd_siginfo signal{};
      return ::read(signals_.get(), &signal, sizeof signal) > 0 && signal.ssi_signo == SIGWINCH;
    }
    const bool goes_on = read_keys();
    if (!goes_on) return false;
  }
  return true;
}

void Screen::draw() {
  const winsize size = terminal_size();
  const std::size_t room = size.ws_row - std::min<std::size_t>(heading_.size(), size.ws_row - 1);
  const bool scrolls = body_.size() > room;
  page_ = scrolls && room > 1 ? room - 1 : room;
  first_ = scrolls ? std::min(first_, body_.size() - page_) : 0;
  const std::size_t end = std::min(first_ + page_, body_.size());

  std::string frame = "\033[H\033[J";
  std::size_t rows = 0;
  const auto add = [&](std::string_view line, bool is_reversed) {
    if (rows == size.ws_row) return;
    frame.append(rows > 0 ? "\n" : "").append(is_reversed ? "\033[7m" : "");
    frame.append(take_columns(line, size.ws_col)).append("\033[m");
    ++rows;
  };
  for (const std::string& line : heading_) add(line, &line == &heading_.back());
  for (std::size_t i = first_; i < end; ++i) add(body_[i], false);
  if (scrolls) {
    add(fmt::format("lines {} to {} of {}; arrows, PgUp and PgDn scroll; q leaves", first_ + 1, end,
                    body_.size()),
        true);
  }
  print(frame);
  std::fflush(stdout);
}

bool Screen::read_keys() {
  std::array<char, 256> buffer{};
  const ssize_t count = ::read(STDIN_FILENO, buffer.data(), buffer.size());
  if (count <= 0) return false;
  for (std::string_view bytes(buffer.data(), count); !bytes.empty();) {
    const bool is_plain = bytes.front() != '\033';
    const std::string_view key = take_key(bytes);
    if (is_plain && equal_ignoring_case(key, "q")) return false;
    scroll(key);
  }
  return true;
}

// draw() keeps the last page full.
void Screen::scroll(std::string_view key) {
  if (key == "B" || key == "j") ++first_;
  if (key == "A" || key == "k") first_ -= std::min<std::size_t>(first_, 1);
  if (key == "6~" || key == " ") first_ += page_;
  if (key == "5~" || key == "b") first_ -= std::min(first_, page_);
  if (key == "H" || key == "1~" || key == "g") first_ = 0;
  if (key == "F" || key == "4~" || key == "G") first_ = body_.size();
}

}  // namespace ringfeed::ctl

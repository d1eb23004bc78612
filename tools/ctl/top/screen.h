// A terminal's alternate screen, showing a text that can be scrolled. The text's lines up to the
// one that starts with "PEER " stay at the top. Only the main thread uses this.
//
// The terminal is restored when the Screen is destroyed. The signals that would end the program are
// read from a descriptor instead, so that the destructor always runs.
#pragma once

#include <termios.h>

#include <string>
#include <string_view>
#include <vector>

#include "common/fd.h"

namespace ringfeed::ctl {

class Screen {
 public:
  Screen();
  Screen(const Screen&) = delete;
  ~Screen();

  // The width of the terminal that shows standard output. For a pipe or a file it is $COLUMNS,
  // which watch(1) sets, or else there is no limit.
  static std::size_t columns();

  // Shows printable text for `span`, and scrolls it as keys are pressed. It returns early if the
  // terminal is resized. Returns false after "q", a signal, or the end of standard input.
  bool show(std::string_view text, Duration span);

 private:
  void draw();
  bool read_keys();
  void scroll(std::string_view key);

  Fd signals_;
  termios saved_{};
  bool has_keyboard_ = false;

  std::vector<std::string> heading_;
  std::vector<std::string> body_;
  std::size_t first_ = 0;  // the line of `body_` that is at the top
  std::size_t page_ = 1;   // how many of its lines fit
};

}  // namespace ringfeed::ctl

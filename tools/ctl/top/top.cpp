// "status", and "top", which asks the feeder for its status table at intervals. On a terminal top
// redraws one screen until the operator leaves. With -n, or into a pipe, it prints the tables one
// after another.
#include <cstdio>
#include <optional>
#include <thread>

#include "common/text.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/top/screen.h"

namespace ringfeed::ctl {
namespace {

// The wide table needs about this many for its figures and the start of what limits a peer.
constexpr std::size_t kColumnsOfWideTable = 150;

control::Response ask_to_fit(const TargetFeeder& target, const control::Request& narrow,
                             const control::Request& wide) {
  if (Screen::columns() < kColumnsOfWideTable) {
    control::Response reply = ask_feeder(target, narrow);
    // A feeder of an earlier release has only the wide form.
    if (reply || reply.error().kind == ErrorKind::no_feeder) return reply;
  }
  return ask_feeder(target, wide);
}

control::Response ask_for_table(const TargetFeeder& target) {
  return ask_to_fit(target, {.verb = control::Verb::top_narrow}, {.verb = control::Verb::top});
}

}  // namespace

Result<> status(const TargetFeeder& target, control::Request request) {
  const control::Request wide = request;
  if (request.verb != control::Verb::status_json) request.argument = control::kNarrow;
  const control::Response reply = ask_to_fit(target, request, wide);
  if (!reply) return reply.error();
  print(*reply);
  return {};
}

Result<> top(const TargetFeeder& target, const Arguments& arguments) {
  const bool on_terminal = ::isatty(STDOUT_FILENO) != 0;
  control::Response reply = ask_for_table(target);
  if (!reply) return reply.error();
  // Into a pipe it prints one table, unless it was told how many.
  const std::uint64_t frames = on_terminal || arguments.frames > 0 ? arguments.frames : 1;
  std::optional<Screen> screen;
  if (on_terminal && arguments.frames == 0) screen.emplace();

  for (std::uint64_t frame = 1;; ++frame) {
    // innd restarts its feeder often, so an error after the first reply is shown, and top goes on.
    const std::string text = reply ? *reply : printable(reply.error().message) + "\n";
    if (screen) {
      const bool goes_on = screen->show(text, arguments.interval);
      if (!goes_on) return {};
    } else {
      print(frame > 1 ? "\n" + text : text);
      if (frame == frames) return {};
      if (std::fflush(stdout) != 0) return {};
      std::this_thread::sleep_for(arguments.interval);
    }
    reply = ask_for_table(target);
  }
}

}  // namespace ringfeed::ctl

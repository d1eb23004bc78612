// "debug": a peer's commands and replies, live. It asks the feeder for the new lines ten times a
// second, so a terminal that is slow or stopped holds up nothing there.
#include <fmt/format.h>

#include <cstdio>
#include <thread>

#include "common/text.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

constexpr Duration kPollPeriod = 100ms;

void print_lines(std::string_view lines) {
  while (!lines.empty()) {
    std::string_view line = take_until(lines, '\n');
    const std::chrono::milliseconds time(
        parse_integer<std::int64_t>(take_until(line, ' ')).value_or(0));
    print(
        fmt::format("{}.{:03} {}\n", format_time(Instant(time), "%T"), time.count() % 1000, line));
  }
}

}  // namespace

Result<> debug(const TargetFeeder& target, const std::string& peer) {
  control::Request request{.verb = control::Verb::debug, .peer = peer, .argument = "0"};
  control::Response reply = ask_feeder(target, request);
  if (!reply) return reply.error();
  print(fmt::format("watching {}: > is sent and < received, on the connection of that number\n",
                    printable(peer)));
  for (std::string last_error; std::fflush(stdout) == 0;) {
    if (reply) {
      std::string_view lines = *reply;
      request.argument = take_until(lines, '\n');
      print_lines(lines);
      last_error.clear();
    } else if (reply.error().message != last_error) {
      // innd restarts its feeder often, so this goes on.
      last_error = reply.error().message;
      print(printable(last_error) + "\n");
    }
    if (std::fflush(stdout) != 0) break;
    std::this_thread::sleep_for(kPollPeriod);
    reply = ask_feeder(target, request);
  }
  return {};
}

}  // namespace ringfeed::ctl

// "check", a monitoring plugin. The feeder gives the verdict, and this adds those for a feeder that
// does not answer.
#include <fmt/format.h>

#include "feeder/report/views/check.h"
#include "feeder/sharing/queue_folder.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

constexpr int kOk = 0;
constexpr int kWarning = 1;
constexpr int kCritical = 2;
constexpr int kUnknown = 3;

// Monitors commonly give a plugin ten seconds.
constexpr Seconds kTimeout = 8s;

// While innd replaces its feeder, the queue is in use but nobody listens. That is no outage.
control::Response ask_for_verdict(const TargetFeeder& target, const std::string& peer) {
  for (const Instant deadline = clock_now() + kTimeout - 2s;;) {
    control::Response reply = ask_feeder(target, {control::Verb::check, peer}, kTimeout);
    const bool may_be_restarting = !reply && reply.error().kind == ErrorKind::no_feeder &&
                                   sharing::QueueFolder(target.layout.root).is_in_use();
    if (!may_be_restarting || clock_now() >= deadline) return reply;
  }
}

}  // namespace

int report_unknown(const Error& error) {
  print(fmt::format("UNKNOWN - {}\n", report::plugin_text(error.message)));
  return kUnknown;
}

int check_feeder(const Arguments& arguments) {
  const Result<TargetFeeder> target = find_target(arguments.feeder);
  if (!target) return report_unknown(target.error());
  const control::Response reply = ask_for_verdict(*target, arguments.request.peer);
  if (!reply && reply.error().kind != ErrorKind::no_feeder) return report_unknown(reply.error());
  if (!reply) {
    print(fmt::format("CRITICAL - no feeder is sending | peers=0;;;0\n{}\n",
                      report::plugin_text(reply.error().message)));
    return kCritical;
  }
  const bool is_ok = reply->starts_with("OK");
  if (!is_ok || !arguments.is_quiet) print(*reply);
  return is_ok ? kOk : reply->starts_with("WARNING") ? kWarning : kCritical;
}

}  // namespace ringfeed::ctl

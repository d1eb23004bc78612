#include "tools/ctl/target.h"

#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "common/log.h"
#include "feeder/check/feeder_user.h"
#include "feeder/config/load.h"
#include "feeder/control/client.h"
#include "feeder/sharing/choice.h"
#include "feeder/sharing/queue_folder.h"

namespace ringfeed::ctl {
namespace {

Result<> become_owner(const TargetFeeder& target) {
  struct stat folder {};
  const bool exists = ::stat(target.layout.root.c_str(), &folder) == 0 ||
                      ::stat(target.settings.backlog_directory.c_str(), &folder) == 0;
  if (::geteuid() != 0 || !exists || folder.st_uid == 0) return {};
  return check::become(check::user_with_id(folder.st_uid, folder.st_gid));
}

// Only a worker that can feed opens the control socket. If a keeper is running without one, this
// says what the worker is waiting for.
Error explain_no_listener(const TargetFeeder& target, const Error& nobody_listens) {
  if (!sharing::QueueFolder(target.layout.root).has_live_journal()) {
    return {"no feeder is running: " + nobody_listens.message +
                "; if one should be, give the same -c and -b as it has, and see " +
                target.settings.log_file,
            ErrorKind::no_feeder};
  }
  const std::string cause = target.config_error
                                ? "this is mended: " + target.config_error->message
                                : "it has its queue; see " + target.settings.log_file;
  return {"the feeder is running and keeps its input, but sends nothing until " + cause,
          ErrorKind::no_feeder};
}

}  // namespace

Result<TargetFeeder> find_target(const config::Options& options) {
  auto loaded = config::load(options);
  config::Settings settings =
      loaded ? std::move(loaded->settings) : config::load_paths_only(options);
  auto folder = sharing::find_queue_folder(settings, options);
  // If the file cannot be read at all, the paths are only defaults, and the folder there may be
  // another feeder's. It is used only if the operator gave -b, or its link leads to this file.
  if (!loaded && !options.backlog_directory && ::access(settings.config_file.c_str(), R_OK) != 0 &&
      !(folder && sharing::QueueFolder(*folder).belongs_to(settings.config_file))) {
    return loaded.error();
  }
  if (!folder) return folder.error();
  settings.queue_folder = std::move(*folder);
  TargetFeeder target{std::move(settings)};
  if (!loaded) target.config_error = loaded.error();
  if (auto become = become_owner(target); !become) return become.error();
  return target;
}

control::Response ask_feeder(const TargetFeeder& target, const control::Request& request,
                             Seconds timeout) {
  if (control::edits_queue(request.verb)) timeout = 1h;
  for (const Instant deadline = clock_now() + 1s;; std::this_thread::sleep_for(25ms)) {
    control::Response reply = control::ask(target.layout.control_socket, request, timeout);
    if (reply || reply.error().kind != ErrorKind::no_feeder) return reply;
    if (clock_now() >= deadline) return explain_no_listener(target, reply.error());
  }
}

void count_outcomes(const TargetFeeder& target, const report::TotalsByPeer& outcomes) {
  if (outcomes.empty()) return;
  const Result<> added =
      report::add_to_day(target.layout.totals, report::day_of(wall_now()), outcomes);
  if (!added) log::warning("warning: cannot save the daily totals: {}", added.error().message);
}

}  // namespace ringfeed::ctl

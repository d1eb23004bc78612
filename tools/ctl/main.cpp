// ringfeedctl, the operator's tool. It finds the feeder's queue folder from the same -c and -b that
// the feeder has, and then either sends a request to the control socket there or works on the
// queue's files itself. arguments.cpp defines the subcommands, and run() dispatches them.
#include <csignal>
#include <cstdlib>

#include "common/log.h"
#include "common/name_services.h"
#include "common/text.h"
#include "tools/ctl/commands.h"

namespace ringfeed::ctl {
namespace {

Result<> print_reply(const control::Response& reply) {
  if (!reply) return reply.error();
  print(*reply);
  return {};
}

// The last line of the reply sums up. Any lines before it are findings, which go to standard error,
// as they do with -C.
Result<> reload(const TargetFeeder& target, const control::Request& request) {
  const control::Response reply = ask_feeder(target, request);
  const std::string_view text = trim(reply ? *reply : reply.error().message);
  const std::size_t last_line_at = text.rfind('\n') + 1;
  print_error(text.substr(0, last_line_at));
  const std::string last_line(text.substr(last_line_at));
  if (!reply) return Error{last_line};
  print(last_line + "\n");
  return {};
}

Result<> run(const Arguments& arguments) {
  const Subcommand command = arguments.command;
  if (command == Subcommand::probe) {
    return probe(arguments.feeder, arguments.request.peer, arguments.timeout);
  }
  const Result<TargetFeeder> target = find_target(arguments.feeder);
  if (!target) return target.error();
  if (command == Subcommand::resend) return resend(*target, arguments.resend);
  if (target->config_error) {
    if (command == Subcommand::export_backlog) return *target->config_error;
    // With -b alone there need not be a configuration file, and the reply to a reload reports the
    // same error itself.
    const bool is_warning_needless =
        (arguments.feeder.backlog_directory && !arguments.feeder.config_file) ||
        arguments.request.verb == control::Verb::reload;
    if (!is_warning_needless) log::warning("warning: {}", target->config_error->message);
  }
  switch (command) {
    case Subcommand::ask:
      if (arguments.request.verb == control::Verb::reload)
        return reload(*target, arguments.request);
      return print_reply(ask_feeder(*target, arguments.request));
    case Subcommand::status:
      return status(*target, arguments.request);
    case Subcommand::debug:
      return debug(*target, arguments.request.peer);
    case Subcommand::top:
      return top(*target, arguments);
    case Subcommand::trace:
      return trace(*target, arguments.request.message_id);
    case Subcommand::stats:
      return stats(*target, arguments);
    case Subcommand::edit_queue:
      return print_reply(edit_queue(*target, arguments.request));
    case Subcommand::export_backlog:
      return export_backlog(*target);
    default:
      return read_queue(*target, arguments);
  }
}

}  // namespace
}  // namespace ringfeed::ctl

int main(int argc, char** argv) {
  using namespace ringfeed;
  restrict_name_services_if_static();
  const auto parsed = ctl::parse_arguments(argc, argv);
  if (const int* exit_code = std::get_if<int>(&parsed)) return *exit_code;
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size is then an error like a full disk

  const auto& arguments = std::get<ctl::Arguments>(parsed);
  if (arguments.command == ctl::Subcommand::check) return ctl::check_feeder(arguments);
  Result<> result = ctl::run(arguments);
  if (result) result = finish_printing();
  if (result) return EXIT_SUCCESS;
  log::error("{}", result.error().message);
  return EXIT_FAILURE;
}

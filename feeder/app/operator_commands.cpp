#include "feeder/app/operator_commands.h"

namespace ringfeed::app {
namespace {

constexpr Duration kControlSocketRetry = 1s;

}  // namespace

OperatorCommands::OperatorCommands(io::EventLoop& loop, std::string socket_path,
                                   sender::PeerRegistry& peers, control::QueueEditor& editor,
                                   report::Reporter& reporter,
                                   std::function<control::Response()> reload)
    : loop_(loop),
      socket_path_(std::move(socket_path)),
      peers_(peers),
      editor_(editor),
      reporter_(reporter),
      reload_(std::move(reload)) {
  step(clock_now());
}

Instant OperatorCommands::step(Instant now) {
  if (server_) return kNever;
  if (now < next_attempt_) return next_attempt_;
  auto server = control::Server::open(loop_, socket_path_, *this);
  if (server) {
    server_ = std::move(*server);
    return kNever;
  }
  if (log_throttle_.allows(now)) {
    log::error("ME ringfeedctl cannot reach this feeder yet: {}; retrying", server.error().message);
  }
  next_attempt_ = now + kControlSocketRetry;
  return next_attempt_;
}

}  // namespace ringfeed::app

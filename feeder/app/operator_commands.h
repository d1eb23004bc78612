// Connects ringfeedctl's commands to the parts that carry them out, and keeps the control socket
// open. Only the main thread uses it.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "common/log.h"
#include "feeder/control/queue_editor.h"
#include "feeder/control/server.h"
#include "feeder/report/reporter.h"

namespace ringfeed::app {

class OperatorCommands final : control::Commands {
 public:
  // Opens the socket. If that fails, as it may on a full disk, step() tries again.
  OperatorCommands(io::EventLoop& loop, std::string socket_path, sender::PeerRegistry& peers,
                   control::QueueEditor& editor, report::Reporter& reporter,
                   std::function<control::Response()> reload);

  // Returns when to call again at the latest.
  Instant step(Instant now);

 private:
  report::Snapshot snapshot() override { return reporter_.snapshot(); }
  Result<> pause(const std::string& peer) override { return peers_.set_paused(peer, true); }
  Result<> resume(const std::string& peer) override { return peers_.set_paused(peer, false); }
  Result<> retry_now(const std::string& peer) override { return peers_.retry_now(peer); }
  void save_totals() override { reporter_.save_totals(); }
  Result<peer::TranscriptPage> read_transcript(const std::string& peer,
                                               std::uint64_t from) override {
    if (const auto known = peers_.names(peer); !known) return known.error();
    return peers_.read_transcript(peer, from);
  }
  control::Response reload_and_review() override { return reload_(); }
  void edit_queue(const control::Request& request, control::QueueEditor::Done done) override {
    editor_.submit(request, std::move(done));
  }

  io::EventLoop& loop_;
  const std::string socket_path_;
  sender::PeerRegistry& peers_;
  control::QueueEditor& editor_;
  report::Reporter& reporter_;
  std::function<control::Response()> reload_;

  std::unique_ptr<control::Server> server_;
  Instant next_attempt_{};
  log::Throttle log_throttle_;
};

}  // namespace ringfeed::app

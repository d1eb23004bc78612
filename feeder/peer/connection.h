// The life of one connection: it joins a link to a session, and keeps the time-outs.
// Events only take note and wake the peer, which acts on them in its next step.
#pragma once

#include "feeder/peer/pipeline.h"
#include "feeder/peer/policy/response_timer.h"

namespace ringfeed::peer {

class Connection final : net::LinkEvents, nntp::SessionEvents {
 public:
  struct Ending {
    std::string reason;  // empty if we closed it
    FailureKind fault = FailureKind::peer;
  };

  // `permit` must have been granted.
  Connection(Feed& feed, std::uint32_t index, const Window& window,
             std::unique_ptr<net::SocketPermit> permit);

  std::uint32_t index() const { return index_; }
  Instant opened() const { return opened_; }
  Instant ready_since() const { return ready_since_; }
  bool is_opening() const { return !pipeline_ && !ending_ && !retiring_; }
  bool is_ready() const { return pipeline_ && !ending_ && !retiring_; }
  const std::optional<Ending>& ending() const { return ending_; }

  // Whether the peer has answered an offer with anything but an error.
  bool has_served() const { return has_served_; }

  // For a connection that has failed without serving: marks its address, and names any optional
  // command that may be the cause. Returns whether the peer has another address to try.
  bool report_failure();

  // Null until the handshake is over.
  Pipeline* pipeline() { return pipeline_ ? &*pipeline_ : nullptr; }
  nntp::Mode mode() const { return session_->mode(); }

  // Takes no more articles, and says QUIT once those in progress are answered.
  void retire();

  // Sends what was written, and keeps the time-outs. Returns when to call again.
  Instant step();

  ConnectionStatus status() const;

 private:
  void on_open(std::string_view address) override;
  void on_secured() override;
  void on_received(std::string_view bytes) override;
  void on_sent() override;
  void on_closed(std::string_view reason) override;

  void on_ready(std::string_view capabilities) override;
  void on_answer(const nntp::Answer& answer) override;
  void on_ended(std::string_view reason) override;
  void on_batch_failed(std::string_view reason) override;
  void on_start_tls() override;
  void on_start_deflate(std::string_view compressed) override;

  void end(FailureKind fault, std::string_view reason);
  Instant enforce_timeout();
  Instant enforce_handshake_timeout();
  Instant time_out_after(Instant start, Seconds timeout);

  Feed& feed_;
  std::shared_ptr<const config::PeerSettings> settings_;  // as when it was opened
  std::uint32_t index_;
  Instant opened_;
  Instant reached_ = kNever;
  Instant ready_since_ = kNever;
  Window first_window_;
  const nntp::OptionalCommands omitted_;
  std::string address_;
  bool retiring_ = false;
  bool has_served_ = false;
  bool just_drew_error_ = false;
  log::Throttle batch_log_throttle_;
  ResponseTimer response_timer_;
  Instant said_quit_ = kNever;
  std::optional<Ending> ending_;
  std::unique_ptr<net::SocketPermit> permit_;
  std::unique_ptr<net::Link> link_;
  std::unique_ptr<nntp::Session> session_;
  std::optional<Pipeline> pipeline_;
};

}  // namespace ringfeed::peer

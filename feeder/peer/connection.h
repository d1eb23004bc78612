// One connection to a peer, from the first attempt to its end. It passes bytes between a net::Link
// and an nntp::Session, starts a Pipeline once the handshake is over, and enforces the time-outs.
// It belongs to the peer's sender thread.
// Replies are handled as they come, so an event from the link can give an article its outcome. But
// flushing, new offers and the connection's destruction wait for the peer's next step, for which
// the event wakes it. A connection that has an ending() is removed by the ConnectionPool.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "feeder/peer/advice.h"
#include "feeder/peer/pipeline.h"
#include "feeder/peer/policy/command_fallback.h"
#include "feeder/peer/policy/response_timer.h"
#include "feeder/peer/transcript.h"

namespace ringfeed::peer {

// What a connection needs from its peer.
class ConnectionOwner {
 public:
  // Asks for another step of the peer soon.
  virtual void wake() = 0;
  // `capabilities` is as in nntp::SessionEvents::on_ready().
  virtual std::unique_ptr<Pipeline> make_pipeline(net::Link& link, nntp::Session& session,
                                                  std::string_view capabilities,
                                                  const Window& window) = 0;
  // The peer's last error, which its status shows.
  virtual void record_error(std::string_view text) = 0;
  virtual const std::string& last_error() = 0;
  virtual Transcript& transcript() = 0;

 protected:
  ~ConnectionOwner() = default;
};

class Connection final : net::LinkEvents, nntp::SessionEvents {
 public:
  struct Ending {
    std::string reason;  // empty if we chose to close it
    FailureKind kind = FailureKind::peer;
  };

  // Starts to connect. `permit` must have been granted. The pipeline will start with `window`.
  Connection(ConnectionOwner& owner, const config::PeerSettings& settings, CachedClock& clock,
             net::Network& network, CommandFallback& fallback, std::uint32_t index,
             const Window& window, std::unique_ptr<net::SocketPermit> permit);

  // The number that follows the peer's name in the log.
  std::uint32_t index() const { return index_; }
  Instant opened() const { return opened_; }
  Instant ready_since() const { return ready_since_; }

  // A connection that is neither of these is closing or has ended.
  bool is_opening() const { return !pipeline_ && !ending_ && !is_closing_; }
  bool is_ready() const { return pipeline_ && !ending_ && !is_closing_; }
  // Whether its handshake has succeeded, whatever has happened since.
  bool was_ready() const { return pipeline_ != nullptr; }
  const std::optional<Ending>& ending() const { return ending_; }
  ConnectionFailure failure() const;  // for one that has ended with a reason

  // Whether the peer has answered an offer with anything but an error.
  bool has_served() const { return has_served_; }
  // For a connection that has ended without serving. It marks the address as failed, and tells the
  // CommandFallback of any command that may be the cause. Returns whether the peer has another
  // address to try.
  bool report_failure();
  bool has_other_address() const { return link_->has_other_address(); }

  // Null until the handshake is over.
  Pipeline* pipeline() { return pipeline_.get(); }
  // These need a pipeline.
  nntp::Mode mode() const { return session_->mode(); }
  ConnectionStatus status() const;
  // Whether the peer has owed an answer for `span`, and made no progress. A batch may take longer.
  bool has_been_silent_for(Duration span) const;
  net::TcpLimit tcp_limit() { return link_->tcp_limit(); }

  // Takes no more articles, and sends QUIT once those in progress have been answered.
  void close();

  // Sends what the session has written, and enforces the time-outs. Returns when to call again.
  Instant step();

 private:
  void on_open(std::string_view address) override;
  void on_secured() override;
  void on_received(std::string_view bytes) override;
  void on_sent() override;
  bool awaits_room() const override { return awaits_room_; }
  bool awaits_replies() const override { return !pipeline_ || pipeline_->has_unanswered(); }
  void on_closed(std::string_view reason) override;

  void on_ready(std::string_view capabilities) override;
  void on_answer(const nntp::Answer& answer) override;
  void on_ended(std::string_view reason) override;
  void on_batch_failed(std::string_view reason) override;
  bool wants_line() override { return transcript_.wants_line(); }
  void on_line(nntp::Speaker speaker, std::string_view line) override;
  void on_start_tls() override;
  void on_start_deflate(std::string_view compressed) override;

  void show_event(std::string_view event, std::string_view detail);
  void end(FailureKind kind, std::string_view reason);
  Instant enforce_timeout();
  Instant enforce_handshake_timeout();
  void time_out(Seconds timeout);
  Instant end_if_past(Instant start, Seconds timeout);

  ConnectionOwner& owner_;
  Transcript& transcript_;
  const config::PeerSettings& settings_;
  CachedClock& clock_;
  CommandFallback& fallback_;
  const std::uint32_t index_;
  const Window first_window_;
  const nntp::OptionalCommands omitted_;

  Instant opened_;
  Instant connected_ = kNever;
  Instant ready_since_ = kNever;
  Instant sent_quit_ = kNever;
  std::string address_;
  bool is_closing_ = false;
  bool has_served_ = false;
  bool awaits_room_ = true;         // as of the last step
  bool is_handling_error_ = false;  // the reply that the session is handling drew an error
  log::Throttle batch_log_throttle_;
  ResponseTimer response_timer_;
  std::optional<Ending> ending_;

  // Each of these uses the one before it, and so is destroyed first.
  std::unique_ptr<net::SocketPermit> permit_;
  std::unique_ptr<net::Link> link_;
  std::unique_ptr<nntp::Session> session_;
  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace ringfeed::peer

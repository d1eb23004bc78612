#include "feeder/peer/connection.h"

#include "common/text.h"
#include "feeder/net/handshake_timeout.h"

namespace ringfeed::peer {
namespace {

constexpr Seconds kQuitTimeout = 1s;

}  // namespace

Connection::Connection(Feed& feed, std::uint32_t index, const Window& window,
                       std::unique_ptr<net::SocketPermit> permit)
    : feed_(feed),
      settings_(feed.settings),
      index_(index),
      opened_(feed.context.now),
      first_window_(window),
      omitted_(feed.fallback.omitted()),
      permit_(std::move(permit)),
      link_(feed.context.network.open(*settings_, *this)) {
  RINGFEED_ASSERT(permit_->is_granted());
}

bool Connection::report_failure() {
  RINGFEED_ASSERT(ending_ && !has_served_);
  if (const auto suspect = session_ ? session_->suspect_command() : std::nullopt) {
    feed_.fallback.note_suspect(*suspect, std::min(feed_.context.now, ready_since_) - reached_);
  }
  link_->report_failure();
  return link_->has_other_address();
}

void Connection::retire() {
  retiring_ = true;
  if (!pipeline_) end(FailureKind::peer, {});
}

Instant Connection::step() {
  const Instant now = feed_.context.now;
  Instant next = kNever;
  if (pipeline_ && !ending_) {
    next = pipeline_->step(retiring_);
    if (pipeline_->draws_only_errors() && pipeline_->size() == 0) {
      end(FailureKind::peer,
          "the peer answers every offer with an error, so it may not allow us to "
          "feed it; the last was: " +
              feed_.schedule.last_error());
    } else if (retiring_ && pipeline_->size() == 0 && said_quit_ == kNever) {
      said_quit_ = now;
      session_->quit();
    }
  }
  if (!ending_) next = std::min(next, enforce_timeout());
  if (ending_) return now;
  if (session_ && !link_->outbox().empty()) link_->flush();
  return next;
}

// Ends the connection if the peer has kept us waiting for too long. Returns when to call again.
Instant Connection::enforce_timeout() {
  if (said_quit_ != kNever) return time_out_after(said_quit_, kQuitTimeout);
  if (!pipeline_) return enforce_handshake_timeout();
  const Seconds timeout = feed_.settings->response_timeout;
  if (timeout == 0s) return kNever;
  // A peer that rejects an article early owes no answer, but must still read the rest.
  if (!pipeline_->has_unanswered() && link_->unsent() == 0) return kNever;

  const Instant now = feed_.context.now;
  response_timer_.restart(pipeline_->last_activity());
  if (now >= response_timer_.next_sample(timeout)) {
    response_timer_.sample(link_->acknowledged(session_->bytes_before_reply()), now);
    if (response_timer_.has_expired(timeout)) return time_out_after(now - timeout, timeout);
  }
  return response_timer_.next_sample(timeout);
}

Instant Connection::enforce_handshake_timeout() {
  const Seconds timeout = feed_.settings->response_timeout;
  const Instant deadline = timeout > 0s ? time_out_after(opened_, timeout) : kNever;
  const bool has_other_address = link_->has_other_address();
  if (!session_ || (timeout == 0s && !has_other_address)) return deadline;
  const Seconds patience = net::handshake_timeout(*feed_.settings, has_other_address);
  return std::min(deadline, time_out_after(reached_, patience));
}

// Ends the connection if the time is up, and returns the deadline.
Instant Connection::time_out_after(Instant start, Seconds timeout) {
  if (feed_.context.now >= start + timeout) {
    end(FailureKind::connection, fmt::format("no response in {} seconds", timeout.count()));
  }
  return start + timeout;
}

void Connection::end(FailureKind fault, std::string_view reason) {
  if (!ending_) ending_ = {std::string(said_quit_ == kNever ? reason : ""), fault};
  feed_.wake();
}

ConnectionStatus Connection::status() const {
  return {.index = index_,
          .opened = opened_,
          .address = address_,
          .window = static_cast<std::uint32_t>(pipeline_->window().size()),
          .in_flight = static_cast<std::uint32_t>(pipeline_->size()),
          .counters = pipeline_->counters()};
}

void Connection::on_open(std::string_view address) {
  address_ = address;
  log::debug("{}:{} reached {}", settings_->name, index_, address);
  feed_.context.refresh_time();
  reached_ = feed_.context.now;
  config::LinkSettings link = settings_->link;
  link.password = link_->password().value_or(link.password);
  session_ = nntp::Session::create(link, link_->outbox(), *this, omitted_);
  feed_.wake();
}

void Connection::on_secured() {
  if (!ending_) session_->secured();
  feed_.wake();
}

void Connection::on_received(std::string_view bytes) {
  feed_.context.refresh_time();
  if (!ending_) session_->receive(bytes);
  just_drew_error_ = false;
  feed_.wake();
}

void Connection::on_sent() {
  if (!pipeline_) return;
  feed_.context.refresh_time();
  feed_.wake();
}

void Connection::on_closed(std::string_view reason) { end(FailureKind::connection, reason); }

void Connection::on_ready(std::string_view capabilities) {
  feed_.race_limit.note_server(capabilities);
  ready_since_ = feed_.context.now;
  pipeline_.emplace(feed_, *link_, *session_, first_window_);
  log::notice("{}:{} connected", settings_->name, index_);
}

void Connection::on_answer(const nntp::Answer& answer) {
  log::debug("{}:{} answered {}", settings_->name, index_, answer.reply);
  just_drew_error_ = answer.verdict == nntp::Verdict::error;
  pipeline_->on_answer(answer);
  if (has_served_) return;
  if (!just_drew_error_) {
    has_served_ = true;
    link_->report_success();
    feed_.fallback.note_success(omitted_);
  } else if (link_->has_other_address()) {
    end(FailureKind::reply, fmt::format("reply to the first offer: {}", printable(answer.reply)));
  }
}

void Connection::on_batch_failed(std::string_view reason) {
  feed_.schedule.note_error(reason);
  if (batch_log_throttle_.allows(feed_.context.now)) {
    log::warning("{}:{} {}", settings_->name, index_, reason);
  }
}

// After an error to an article the session ends to keep in step, and that article has the blame.
void Connection::on_ended(std::string_view reason) {
  end(just_drew_error_ ? FailureKind::reply : FailureKind::peer, reason);
}

void Connection::on_start_tls() { link_->start_tls(); }
void Connection::on_start_deflate(std::string_view compressed) { link_->start_deflate(compressed); }

}  // namespace ringfeed::peer

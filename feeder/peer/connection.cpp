#include "feeder/peer/connection.h"

#include "common/text.h"
#include "feeder/net/handshake_timeout.h"

namespace ringfeed::peer {
namespace {

constexpr Seconds kQuitTimeout = 1s;

}  // namespace

Connection::Connection(ConnectionOwner& owner, const config::PeerSettings& settings,
                       CachedClock& clock, net::Network& network, CommandFallback& fallback,
                       std::uint32_t index, const Window& window,
                       std::unique_ptr<net::SocketPermit> permit)
    : owner_(owner),
      transcript_(owner.transcript()),
      settings_(settings),
      clock_(clock),
      fallback_(fallback),
      index_(index),
      first_window_(window),
      omitted_(fallback.omitted()),
      opened_(clock.now()),
      permit_(std::move(permit)),
      link_(network.open(settings_, *this)) {
  RINGFEED_ASSERT(permit_->is_granted());
}

bool Connection::report_failure() {
  RINGFEED_ASSERT(ending_ && !has_served_);
  if (const auto doubtful = session_ ? session_->doubtful_command() : std::nullopt) {
    fallback_.record_doubtful(*doubtful, std::min(clock_.now(), ready_since_) - connected_);
  }
  link_->report_failure();
  return link_->has_other_address();
}

void Connection::close() {
  is_closing_ = true;
  // One that is still opening has nothing to wait for.
  if (!pipeline_) end(FailureKind::peer, {});
}

Instant Connection::step() {
  const Instant now = clock_.now();
  Instant next = kNever;
  if (pipeline_ && !ending_) {
    next = pipeline_->step(is_closing_);
    if (const auto& cut = pipeline_->cut_article()) {
      end(FailureKind::connection,
          "closed so that the peer discards an article that cannot be finished: " + cut->message);
    } else if (pipeline_->draws_only_errors() && pipeline_->size() == 0) {
      end(FailureKind::peer,
          "the peer answers every offer with an error, so it may not allow us to "
          "feed it; the last was: " +
              owner_.last_error());
    } else if (is_closing_ && pipeline_->size() == 0 && sent_quit_ == kNever) {
      sent_quit_ = now;
      session_->quit();
    }
  }
  if (!ending_) next = std::min(next, enforce_timeout());
  if (ending_) return now;
  awaits_room_ = !pipeline_ || pipeline_->awaits_link();
  if (session_ && !link_->outbox().empty()) link_->flush();
  return next;
}

// Ends the connection if the peer has kept us waiting for too long. Returns when to call again.
Instant Connection::enforce_timeout() {
  if (sent_quit_ != kNever) return end_if_past(sent_quit_, kQuitTimeout);
  if (!pipeline_) return enforce_handshake_timeout();
  const Seconds timeout = settings_.response_timeout;
  if (timeout == 0s) return kNever;
  // A peer that rejects an article early owes no answer, but must still read the rest.
  if (!pipeline_->has_unanswered() && link_->unsent() == 0) return kNever;

  const Instant now = clock_.now();
  response_timer_.restart(pipeline_->last_activity());
  if (now >= response_timer_.next_sample(timeout)) {
    response_timer_.sample(link_->acknowledged(session_->bytes_before_reply()), now);
    if (response_timer_.has_expired(timeout)) {
      time_out(timeout);
      return now;
    }
  }
  return response_timer_.next_sample(timeout);
}

// response-timeout bounds the whole attempt. Once an address has taken the connection, the
// handshake has a time-out of its own as well, so that a silent address does not keep us from the
// next.
Instant Connection::enforce_handshake_timeout() {
  const Seconds timeout = settings_.response_timeout;
  const Instant deadline = timeout > 0s ? end_if_past(opened_, timeout) : kNever;
  const bool has_other_address = link_->has_other_address();
  if (!session_ || (timeout == 0s && !has_other_address)) return deadline;
  const Seconds handshake_timeout = net::handshake_timeout(settings_, has_other_address);
  return std::min(deadline, end_if_past(connected_, handshake_timeout));
}

// Ends the connection if the time is up, and returns the deadline.
Instant Connection::end_if_past(Instant start, Seconds timeout) {
  if (clock_.now() >= start + timeout) time_out(timeout);
  return start + timeout;
}

void Connection::time_out(Seconds timeout) {
  end(FailureKind::connection, fmt::format("no response in {} seconds", timeout.count()));
}

void Connection::show_event(std::string_view event, std::string_view detail) {
  if (wants_line()) transcript_.add(index_, '*', std::string(event).append(detail));
}

void Connection::on_line(nntp::Speaker speaker, std::string_view line) {
  transcript_.add(index_, speaker == nntp::Speaker::client ? '>' : '<', line);
}

void Connection::end(FailureKind kind, std::string_view reason) {
  if (!ending_) {
    ending_ = {std::string(sent_quit_ == kNever ? reason : ""), kind};
    show_event(ending_->reason.empty() ? "closed" : "failed: ", ending_->reason);
  }
  owner_.wake();
}

bool Connection::has_been_silent_for(Duration span) const {
  return clock_.now() >= pipeline_->last_activity() + span && pipeline_->has_unanswered() &&
         mode() != nntp::Mode::batch && response_timer_.has_expired(span);
}

ConnectionFailure Connection::failure() const {
  return {.link = link_->failure(),
          .had_connected = session_ != nullptr,
          .reply = session_ ? session_->fatal_reply() : std::nullopt};
}

ConnectionStatus Connection::status() const {
  return {.index = index_,
          .opened = opened_,
          .address = address_,
          .tls = link_->tls(),
          .is_compressed = link_->is_compressed(),
          .window = static_cast<std::uint32_t>(pipeline_->window().size()),
          .in_flight = static_cast<std::uint32_t>(pipeline_->size()),
          .is_zero_copy = pipeline_->is_zero_copy(),
          .counters = pipeline_->counters()};
}

void Connection::on_open(std::string_view address) {
  address_ = address;
  log::debug("{}:{} reached {}", settings_.name, index_, address);
  clock_.refresh();
  connected_ = clock_.now();
  show_event("connected to ", address);
  config::LinkSettings link = settings_.link;
  link.password = link_->password().value_or(link.password);
  session_ = nntp::Session::create(link, link_->outbox(), *this, omitted_);
  owner_.wake();
}

void Connection::on_secured() {
  if (!ending_) session_->secured();
  owner_.wake();
}

void Connection::on_received(std::string_view bytes) {
  clock_.refresh();
  if (!ending_) session_->receive(bytes);
  is_handling_error_ = false;
  owner_.wake();
}

void Connection::on_sent() {
  if (!pipeline_) return;
  clock_.refresh();
  owner_.wake();
}

void Connection::on_closed(std::string_view reason) { end(FailureKind::connection, reason); }

void Connection::on_ready(std::string_view capabilities) {
  ready_since_ = clock_.now();
  pipeline_ = owner_.make_pipeline(*link_, *session_, capabilities, first_window_);
  log::notice("{}:{} connected", settings_.name, index_);
}

void Connection::on_answer(const nntp::Answer& answer) {
  log::debug("{}:{} answered {}", settings_.name, index_, answer.reply);
  is_handling_error_ = answer.meaning.is_error();
  pipeline_->on_answer(answer);
  if (has_served_) return;
  if (!is_handling_error_) {
    has_served_ = true;
    link_->report_success();
    fallback_.record_success(omitted_);
  } else if (link_->has_other_address()) {
    // This address may lead to a server that does not know us, and another may do better.
    end(FailureKind::reply, fmt::format("reply to the first offer: {}", printable(answer.reply)));
  }
}

void Connection::on_batch_failed(std::string_view reason) {
  owner_.record_error(reason);
  if (batch_log_throttle_.allows(clock_.now())) {
    log::warning("{}:{} {}", settings_.name, index_, reason);
  }
}

// Some errors make the session end, because the two sides may be out of step. The article that drew
// such an error is then the cause, and the peer is not.
void Connection::on_ended(std::string_view reason) {
  end(is_handling_error_ ? FailureKind::reply : FailureKind::peer, reason);
}

void Connection::on_start_tls() { link_->start_tls(); }
void Connection::on_start_deflate(std::string_view compressed) { link_->start_deflate(compressed); }

}  // namespace ringfeed::peer

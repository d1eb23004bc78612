#include "feeder/peer/connection.h"

namespace ringfeed::peer {
namespace {

constexpr Duration kQuitPatience = 1s;

}  // namespace

Connection::Connection(Feed& feed, std::uint32_t index, const Window& window)
    : feed_(feed),
      settings_(feed.settings),
      index_(index),
      opened_(feed.context.now),
      first_window_(window),
      link_(feed.context.network.open(*settings_, *this)) {}

void Connection::retire() {
  retiring_ = true;
  if (!pipeline_) end(Fault::peer, {});
}

Instant Connection::step() {
  const Instant now = feed_.context.now;
  Instant next = kNever;
  if (pipeline_ && !ending_) {
    next = pipeline_->step(retiring_);
    if (pipeline_->draws_only_errors() && pipeline_->size() == 0) {
      end(Fault::peer,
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
  if (said_quit_ != kNever) return time_out_at(said_quit_ + kQuitPatience);
  const Seconds timeout = feed_.settings->response_timeout;
  if (timeout == 0s) return kNever;
  if (!pipeline_) return time_out_at(opened_ + timeout);
  // A peer that rejects an article early owes no answer, but must still read the rest.
  if (!pipeline_->has_unanswered() && link_->unsent() == 0) return kNever;

  const Instant now = feed_.context.now;
  response_timer_.restart(pipeline_->last_activity());
  if (now >= response_timer_.next_sample(timeout)) {
    response_timer_.sample(link_->acknowledged(session_->bytes_before_reply()), now);
    if (response_timer_.has_expired(timeout)) return time_out_at(now);
  }
  return response_timer_.next_sample(timeout);
}

Instant Connection::time_out_at(Instant deadline) {
  if (feed_.context.now >= deadline) {
    end(Fault::connection,
        fmt::format("no response in {} seconds", feed_.settings->response_timeout.count()));
  }
  return deadline;
}

void Connection::end(Fault fault, std::string_view reason) {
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
  session_ = nntp::Session::create(settings_->link, link_->outbox(), *this);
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

void Connection::on_closed(std::string_view reason) { end(Fault::connection, reason); }

void Connection::on_ready(std::string_view capabilities) {
  feed_.race_limit.note_server(capabilities);
  pipeline_.emplace(feed_, *link_, *session_, first_window_);
  log::notice("{}:{} connected", settings_->name, index_);
}

void Connection::on_answer(const nntp::Answer& answer) {
  log::debug("{}:{} answered {}", settings_->name, index_, answer.reply);
  just_drew_error_ = answer.verdict == nntp::Verdict::error;
  pipeline_->on_answer(answer);
}

// After an error to an article the session ends to keep in step, and that article has the blame.
void Connection::on_ended(std::string_view reason) {
  end(just_drew_error_ ? Fault::reply : Fault::peer, reason);
}

void Connection::on_start_tls() { link_->start_tls(); }
void Connection::on_start_deflate(std::string_view compressed) { link_->start_deflate(compressed); }

}  // namespace ringfeed::peer

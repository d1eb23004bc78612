#include "feeder/peer/outcome_policy.h"

#include <algorithm>
#include <cmath>

namespace ringfeed::peer {
namespace {

constexpr Duration kMaxTimeUnreadable = 24h;
// Under no-backlog, this is how long the peer has to take an article.
constexpr Duration kNoBacklogGrace = 2s;

Duration retry_delay(std::uint32_t tries) {
  return std::min(from_seconds(std::pow(1.5, std::min(tries, 20U))), queue::kMaxRetryDelay);
}

Trouble trouble_of(Outcome failure) {
  if (failure == Outcome::rejected) return Trouble::rejecting;
  if (failure == Outcome::dropped) return Trouble::dropping;
  return failure == Outcome::missing ? Trouble::missing : Trouble::failing;
}

}  // namespace

OutcomePolicy::OutcomePolicy(const config::PeerSettings& settings, const CachedClock& clock,
                             queue::Client& queue, const OutcomeListener& listener,
                             Schedule& schedule, BadArticleDetector& detector,
                             Reservations& reservations, BacklogSize& backlog_size,
                             PeerStats& stats, queue::PeerId peer)
    : settings_(settings),
      clock_(clock),
      queue_(queue),
      listener_(listener),
      schedule_(schedule),
      detector_(detector),
      reservations_(reservations),
      backlog_size_(backlog_size),
      stats_(stats),
      peer_(peer) {}

std::optional<Outcome> OutcomePolicy::on_answer(const Delivery& delivery,
                                                const nntp::Answer& answer, ByteSize sent) {
  if (sent.bytes > 0) record_read(delivery);
  if (answer.meaning == nntp::Action::deferred) {
    on_deferred(delivery, answer.reply, sent.bytes > 0);
    return std::nullopt;
  }
  if (answer.meaning.is_error()) {
    on_failure(delivery, FailureKind::reply, answer.reply);
    return std::nullopt;
  }

  const Outcome outcome = answer.meaning.outcome();
  const bool is_refusal = outcome == Outcome::refused;
  detector_.record_progress(clock_.now(), is_refusal ? Progress::refusal : Progress::transfer);
  if (is_refusal && delivery.may_be_reserved) {
    on_doubtful_refusal(delivery);
    return std::nullopt;
  }
  schedule_.record_progress();
  stats_.counters().add_bytes(outcome, sent);
  if (outcome == Outcome::rejected) stats_.record_rejection(answer.reply);
  conclude(delivery, outcome, answer.reply);
  return outcome;
}

void OutcomePolicy::on_deferred(const Delivery& delivery, std::string_view reply, bool was_read) {
  stats_.record_deferral(reply);
  if (settings_.drop_deferred) {
    conclude(delivery, Outcome::dropped, reply);
    return;
  }
  queue::RetryHistory history = delivery.item.history();
  if (was_read && history.unreadable_since()) history.first_failure = {};
  record_failed_try(delivery, Trouble::deferring, reply);
  retry_later(delivery, history, schedule_.record_deferral(history, retry_delay(history.tries)));
}

// The peer may have refused the article only because it is still reserved for an earlier offer.
void OutcomePolicy::on_doubtful_refusal(const Delivery& delivery) {
  ++stats_.counters().deferred;
  const Instant now = clock_.now();
  // A reservation usually ends well before its limit, so a long one is tried again meanwhile.
  const Instant end = reservations_.end_of(delivery.item.sequence(), delivery.item.is_retry());
  const Instant due =
      std::min({end, now + settings_.reservation_time, now + queue::kMaxRetryDelay});
  // An article that ends connections leaves a reservation each time, and is then refused. A retry
  // does not store `was_next`, so the article is made a suspect here or it would never become one.
  queue::RetryHistory history = delivery.item.history();
  if (delivery.was_next && !is_suspect(history)) history.first_failure = now;
  retry_at(delivery, history, due);
}

void OutcomePolicy::on_failed_read(const Delivery& delivery, const spool::Read& read) {
  if (read.status == spool::ReadStatus::failed) {
    on_unreadable(delivery, read.reason);
    return;
  }
  const bool is_missing = read.status == spool::ReadStatus::missing;
  RINGFEED_ASSERT(is_missing || read.status == spool::ReadStatus::unusable);
  record_read(delivery);
  conclude(delivery, is_missing ? Outcome::missing : Outcome::set_aside, read.reason);
}

void OutcomePolicy::on_unreadable(const Delivery& delivery, const std::string& reason) {
  const Instant now = clock_.now();
  stats_.record_spool_error(reason);
  queue::RetryHistory history = delivery.item.history();
  const Instant since = history.unreadable_since().value_or(now);
  if (now >= since + kMaxTimeUnreadable) {
    conclude(delivery, Outcome::set_aside, "unreadable for a day: " + reason);
    return;
  }
  if (read_log_throttle_.allows(now)) {
    log::error("{} cannot read {}, and will try again: {}", settings_.name,
               delivery.item.entry().message_id, reason);
  }
  record_failed_try(delivery, Trouble::failing, reason);
  const Duration delay = schedule_.record_failed_read(history, retry_delay(history.tries));
  history.set_unreadable_since(since);
  retry_later(delivery, history, delay);
}

// The spool has given the article, or shown what became of it.
void OutcomePolicy::record_read(const Delivery& delivery) {
  if (!delivery.item.history().unreadable_since()) return;
  stats_.record_spool_mended();
  schedule_.record_spool_mended();
}

bool OutcomePolicy::on_failure(const Delivery& delivery, FailureKind kind,
                               std::string_view reason) {
  stats_.record_error(reason);
  const queue::RetryHistory history = delivery.item.history();
  const auto judgement = detector_.judge(delivery.item.sequence(), history, kind, clock_.now());
  if (judgement.set_aside) {
    conclude(delivery, Outcome::set_aside, reason);
    return judgement.back_off;
  }
  record_failed_try(delivery, Trouble::failing, reason);
  if (kind == FailureKind::reply || delivery.was_next || is_suspect(history)) {
    retry_later(delivery, judgement.history, retry_delay(history.tries));
  } else {
    // Connections end for many reasons, so the first time does not make the article a suspect.
    schedule_.requeue({.item = delivery.item,
                       .is_repeat = true,
                       .was_next = true,
                       .was_stored = delivery.was_stored});
  }
  return judgement.back_off;
}

void OutcomePolicy::conclude(const Delivery& delivery, Outcome outcome, std::string_view reason) {
  if (outcome == Outcome::accepted || outcome == Outcome::refused) {
    stats_.trouble().record_success();
  } else if (outcome != Outcome::rejected || !delivery.is_guarded) {
    // Rejections of old news say nothing about the live feed, and have a report of their own.
    stats_.trouble().record_failure(trouble_of(outcome), reason, clock_.now());
  }
  remove(delivery, outcome, reason);
}

void OutcomePolicy::on_unwanted(const Delivery& delivery, std::string_view reason) {
  stats_.trouble().record_weak_failure(Trouble::dropping, reason, clock_.now());
  remove(delivery, Outcome::dropped, reason);
}

void OutcomePolicy::remove(const Delivery& delivery, Outcome outcome, std::string_view reason) {
  const queue::Entry entry = delivery.item.entry();
  stats_.record_outcome(outcome, entry.arrived);
  if (outcome == Outcome::set_aside) set_aside(delivery, reason);
  // With a copy of its own, the listener costs nothing when there is none.
  if (listener_) listener_(settings_.name, outcome, delivery.item.entry(), reason);
  reservations_.remove(delivery.item.sequence());
  backlog_size_.remove(entry);
  if (delivery.item.is_retry() || outcome == Outcome::set_aside) allowance_.record_row();
  schedule_.remove(delivery);
}

void OutcomePolicy::set_aside(const Delivery& delivery, std::string_view reason) {
  const queue::Entry entry = delivery.item.entry();
  log::warning("{} set aside {}: {}", settings_.name, entry.message_id, reason);
  const queue::Aside aside{.sequence = delivery.item.sequence(),
                           .time = clock_.now(),
                           .reason = std::string(reason),
                           .entry = queue::Block::encode_alone(entry)};
  queue_.changes().asides_added.emplace_back(peer_, aside);
  stats_.record_set_aside();
}

void OutcomePolicy::record_failed_try(const Delivery& delivery, Trouble kind,
                                      std::string_view reason) {
  if (delivery.item.history().tries > 0) {
    stats_.trouble().record_weak_failure(kind, reason, clock_.now());
  } else {
    stats_.trouble().record_failure(kind, reason, clock_.now());
  }
}

void OutcomePolicy::retry_later(const Delivery& delivery, const queue::RetryHistory& history,
                                Duration delay) {
  stats_.record_setback();
  retry_at(delivery, history, clock_.now() + delay);
}

// A retry can be dropped only once it is due, so it falls due no later than it expires.
void OutcomePolicy::retry_at(const Delivery& delivery, const queue::RetryHistory& history,
                             Instant due) {
  due = std::min(due, expiry_of(delivery.item.entry(), true).time);
  reservations_.record_retry(delivery.item.sequence());
  allowance_.record_row();
  schedule_.retry_at(delivery, history, std::max(due, clock_.now() + 1ms));
}

Expiry OutcomePolicy::expiry_of(const queue::Entry& entry, bool is_backlog) const {
  Expiry first;
  if (settings_.max_age > 0s) first = {entry.arrived + settings_.max_age, "older than max-age"};
  const Instant unwanted = entry.arrived + settings_.delay + kNoBacklogGrace;
  if (settings_.no_backlog && is_backlog && unwanted < first.time) {
    first = {unwanted, "no-backlog is set"};
  }
  return first;
}

void OutcomePolicy::record_reservation(const Delivery& delivery, Instant until) {
  if (until > clock_.now()) reservations_.add(delivery.item.sequence(), until);
}

}  // namespace ringfeed::peer

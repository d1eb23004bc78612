#include "feeder/peer/peer_queue.h"

#include <algorithm>

#include "feeder/route/subscription.h"
#include "feeder/spool/token.h"

namespace ringfeed::peer {
namespace {

// How often a peer that is held looks whether a commit has ended, since nothing announces it.
constexpr Duration kHeldPoll = 10ms;

}  // namespace

PeerQueue::PeerQueue(const config::PeerSettings& settings, const CachedClock& clock,
                     std::minstd_rand& random, queue::Client& queue,
                     const OutcomeListener& listener, const StartState& start,
                     const std::function<void()>& wake)
    : settings_(settings),
      clock_(clock),
      stats_(clock, start),
      reservations_(start.reservations, start.end),
      backlog_size_(queue, start, wake),
      schedule_(settings, clock, random, queue, detector_, start, wake),
      outcomes_(settings, clock, queue, listener, schedule_, detector_, reservations_,
                backlog_size_, stats_, start.record.id),
      limits_(settings, clock, schedule_, outcomes_, backlog_size_),
      resent_(start.resent),
      guard_(start.record.totals.backlog() > 0 ? start.history.hold : "") {}

void PeerQueue::retry_now() {
  schedule_.retry_now();
  if (!guard_.is_holding()) guard_ = RejectionGuard();
}

void PeerQueue::receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
  stats_.counters().received += slots.count();
  if (queue::is_resend(arrival.traffic)) resent_.add(arrival);
  limits_.record_arrival(*arrival.block, slots);
  schedule_.receive(arrival, slots);
}

Instant PeerQueue::step(bool is_feeding, std::size_t read_ahead) {
  const bool was_held = is_held();
  outcomes_.update_allowance();
  const queue::Sequence measured_end = backlog_size_.measured_end();
  if (is_held()) return std::min(clock_.now() + kHeldPoll, schedule_.step(1, measured_end));

  limits_.trim();
  const std::uint64_t before = size();
  const Instant next_expiry = limits_.drop_expired(is_feeding);
  const bool is_dropping = size() < before || limits_.is_trimming();
  // A peer that is down still keeps its oldest article in memory, to know the backlog's age.
  const Instant next_read =
      schedule_.step(is_feeding || is_dropping ? read_ahead : 1, measured_end);
  const Instant next_measuring = backlog_size_.step(clock_.now());
  return was_held ? clock_.now() : std::min({next_expiry, next_read, next_measuring});
}

std::optional<Delivery> PeerQueue::take() {
  if (is_held()) return std::nullopt;
  while (const std::optional<Place> place = schedule_.next_place()) {
    Delivery delivery = schedule_.take(*place);
    if (place == Place::old) {
      ++stats_.counters().unspooled;
      reservations_.record_old_taken(delivery.item.sequence());
    }
    const bool may_send = screen(delivery);
    if (!may_send) continue;
    if (!delivery.is_repeat || !is_suspect(delivery.item.history())) return delivery;
    // This puts it among the suspects.
    schedule_.requeue(delivery);
  }
  return std::nullopt;
}

std::optional<Delivery> PeerQueue::take_suspect() {
  Delivery delivery = schedule_.take_suspect();
  const bool may_send = screen(delivery);
  return may_send ? std::optional(delivery) : std::nullopt;
}

void PeerQueue::mark_old_news(Delivery& delivery) const {
  const std::optional<queue::Traffic> resent = resent_.find(delivery.item.sequence());
  if (resent) delivery.is_repeat = true;
  delivery.is_guarded = !keeps_going_ && (resent == queue::Traffic::resend ||
                                          spool::as_staged(delivery.item.entry().location));
}

// Returns false if the article is held, or is dropped by the settings. Otherwise it makes the
// delivery ready to be offered. It works in place, as each copy of a Delivery that has just been
// changed stalls the processor.
bool PeerQueue::screen(Delivery& delivery) {
  if (delivery.was_stored) mark_old_news(delivery);
  if (delivery.is_guarded && guard_.is_holding()) {
    backlog_size_.remove(delivery.item.entry());
    schedule_.leave(delivery);
    ++held_;
    return false;
  }
  if (const route::DropReason reason = limits_.reason_to_drop(delivery)) {
    outcomes_.conclude(delivery, Outcome::dropped, *reason);
    return false;
  }
  if (!settings_.choice.hashfeed.empty()) {
    if (const auto reason = route::reason_to_drop_id(settings_, delivery.item.entry().message_id)) {
      outcomes_.on_unwanted(delivery, *reason);
      return false;
    }
  }
  if (delivery.is_guarded) guard_.record_taken();
  delivery.may_be_reserved =
      reservations_.may_hold(delivery.item.sequence(), delivery.item.is_retry(), clock_.now());
  return true;
}

void PeerQueue::describe(PeerStatus& status) {
  stats_.describe(status);
  const queue::WaitingArticles& waiting = schedule_.waiting();
  status.counters.spooled += waiting.evicted();
  status.counters.set_aside += waiting.damaged();
  status.aside += waiting.damaged();
  status.backlog = size() + held_;
  status.old_news = {.accepted = guard_.accepted(), .held = held_};
  if (guard_.is_holding()) status.old_news.rejected_ids = guard_.rejected_ids();
  status.retrying = schedule_.retrying();
  if (status.retrying == 0) status.spool_error.clear();
  status.retry_skew = schedule_.retry_skew();
  status.reserved_until = size() > 0 ? reservations_.last_end(clock_.now()) : Instant();
}

bool PeerQueue::has_old_below(queue::Sequence end) {
  const std::optional<queue::Item> next = schedule_.front(Place::old);
  return next ? next->sequence() < end : has_old();
}

}  // namespace ringfeed::peer

#include "feeder/peer/schedule.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

// Fresh and stored articles alternate in runs, and not singly, so that articles which lie side by
// side in the spool are read together.
constexpr unsigned kFreshRun = 96;
constexpr unsigned kStoredRun = 32;

constexpr std::size_t kMaxSuspectsInMemory = 256;
constexpr Duration kMinTimeBetweenSuspects = 250ms;
constexpr Duration kMaxTimeBetweenSuspects = 30s;

constexpr std::uint64_t kSetbacksBeforePausing = 4096;
constexpr std::uint64_t kSetbacksBetweenPauses = 256;
constexpr Seconds kMaxStoredWorkPause = 30s;

}  // namespace

Schedule::Schedule(const config::PeerSettings& settings, const CachedClock& clock,
                   std::minstd_rand& random, queue::Client& queue,
                   const BadArticleDetector& detector, const StartState& start,
                   const std::function<void()>& wake)
    : settings_(settings),
      clock_(clock),
      random_(random),
      detector_(detector),
      waiting_(queue, start.record.id, start.record.totals.waiting, start.end, wake),
      retries_(queue, start.record, clock.now(), wake) {
  // The peer may have recovered since, and Outage knows nothing of an earlier run.
  make_retries_due();
}

Instant Schedule::step(std::size_t read_ahead, queue::Sequence readable_end) {
  const Instant now = clock_.now();
  Instant next = waiting_.step(now, read_ahead, readable_end);
  if (readable_end > queue::Sequence{}) next = std::min(next, retries_.step(now));

  const auto wake_at = [&](Instant time) {
    if (time > now) next = std::min(next, time);
  };
  wake_at(stored_work_resumes_);
  wake_at(retries_resume_);
  if (!suspects_.empty()) wake_at(next_suspect_);
  for (queue::ReadyQueue* articles : {&waiting_.old(), &waiting_.fresh()}) {
    if (settings_.delay > 0s && !articles->empty()) {
      wake_at(articles->front().entry().arrived + settings_.delay);
    }
  }
  return next;
}

// Whether there is a first article, and the `delay` setting no longer holds it back.
bool Schedule::has_waited_out_delay(queue::ReadyQueue& articles) const {
  if (articles.empty()) return false;
  if (settings_.delay == 0s) return true;
  // Release 1.0.0 stored the wall clock's time, which may lie in our future. Such a time must not
  // hold the feed back.
  const Instant arrived = articles.front().entry().arrived;
  return arrived + settings_.delay <= clock_.now() || arrived > clock_.now() + 1s;
}

// Chooses among the fresh articles, the old ones and the retries.
std::optional<Place> Schedule::choose_place() {
  const bool must_follow_old =
      (settings_.backlog_feed_first || settings_.delay > 0s) && waiting_.has_old();
  const bool has_fresh = has_waited_out_delay(waiting_.fresh()) && !must_follow_old;
  if (has_fresh && (fresh_run_ < kFreshRun || detector_.needs_other_article())) return Place::fresh;

  if (!is_stored_work_paused()) {
    const bool has_retry = !retries_.due().empty() && suspects_.size() < kMaxSuspectsInMemory &&
                           clock_.now() >= retries_resume_;
    const bool has_old = has_waited_out_delay(waiting_.old());
    const bool retries_go_first = stored_taken_ / kStoredRun % 2 == 0;
    if (has_retry && (retries_go_first || !has_old)) return Place::retries;
    if (has_old) return Place::old;
  }
  if (has_fresh) return Place::fresh;
  return std::nullopt;
}

std::optional<Place> Schedule::next_place() {
  if (requeued_.empty()) return choose_place();
  // Bad articles come in runs. So after a few failures, an article from some other part of the feed
  // tells more about the peer than the next requeued one would.
  return detector_.needs_other_article() ? choose_place().value_or(Place::requeued)
                                         : Place::requeued;
}

Delivery Schedule::take(Place place) {
  if (place == Place::requeued && detector_.needs_other_article()) bring_other_requeued_to_front();
  Delivery delivery = take_front(place);
  if (place != Place::requeued) count_taken(place);
  return delivery;
}

void Schedule::count_taken(Place place) {
  if (place == Place::fresh) {
    fresh_run_ = std::min(fresh_run_ + 1, kFreshRun);
    return;
  }
  ++stored_taken_;
  const bool ends_stored_run = stored_taken_ % kStoredRun == 0 || articles_in(place).empty() ||
                               !has_waited_out_delay(waiting_.fresh());
  if (ends_stored_run) fresh_run_ = 0;
}

// Articles are offered in the order of their arrival, so the newest that has not failed is the
// furthest from a run of bad ones. It takes turns with one at random, in case of a second run.
void Schedule::bring_other_requeued_to_front() {
  std::size_t chosen = random_() % requeued_.size();
  if (picks_newest_requeued_) {
    const auto rank = [this](std::size_t index) {
      const queue::Sequence sequence = requeued_[index].item.sequence();
      return std::pair(!detector_.is_unexplained(sequence), sequence);
    };
    for (std::size_t index = 0; index < requeued_.size(); ++index) {
      if (rank(index) > rank(chosen)) chosen = index;
    }
  }
  std::swap(requeued_.front(), requeued_[chosen]);
  picks_newest_requeued_ = !picks_newest_requeued_;
}

queue::ReadyQueue& Schedule::articles_in(Place place) {
  if (place == Place::fresh) return waiting_.fresh();
  if (place == Place::old) return waiting_.old();
  RINGFEED_ASSERT(place == Place::retries);
  return retries_.due();
}

std::optional<queue::Item> Schedule::front(Place place) {
  if (place == Place::requeued || place == Place::suspects) {
    const RingQueue<Delivery>& deliveries = place == Place::requeued ? requeued_ : suspects_;
    if (deliveries.empty()) return std::nullopt;
    return deliveries.front().item;
  }
  if (articles_in(place).empty()) return std::nullopt;
  return articles_in(place).front();
}

Delivery Schedule::take_front(Place place) {
  if (place == Place::requeued || place == Place::suspects) {
    RingQueue<Delivery>& deliveries = place == Place::requeued ? requeued_ : suspects_;
    RINGFEED_ASSERT(!deliveries.empty());

    return deliveries.pop_front();
  }
  queue::ReadyQueue& articles = articles_in(place);
  RINGFEED_ASSERT(!articles.empty());
  return {.item = articles.take(),

          .is_repeat = place == Place::retries,
          .was_stored = place != Place::fresh};
}

// Other articles go first. That keeps them moving, and shows whether the peer works at all.
bool Schedule::has_suspect() {
  if (suspects_.empty()) return false;
  return !has_next() || (clock_.now() >= next_suspect_ && !detector_.failed_since_progress());
}

Delivery Schedule::take_suspect() {
  suspect_taken_ = clock_.now();
  next_suspect_ = clock_.now() + kMinTimeBetweenSuspects;
  return take_front(Place::suspects);
}

void Schedule::requeue(const Delivery& delivery) {
  if (is_suspect(delivery.item.history())) {
    suspects_.push_back(delivery);
  } else {
    requeued_.push_back(delivery);
  }
}

void Schedule::retry_at(const Delivery& delivery, queue::RetryHistory history, Instant due) {
  ++history.tries;
  retries_.add(delivery.item.sequence(), delivery.item.entry(), history, due);
  remove(delivery);
}

void Schedule::remove(const Delivery& delivery) {
  const queue::Item item = delivery.item;
  if (!item.is_retry()) {
    waiting_.remove(item);
    return;
  }
  if (is_suspect(item.history())) {
    // The suspect had a connection to itself, so the other articles now get at least as long.
    next_suspect_ = clock_.now() + std::clamp(clock_.now() - suspect_taken_,
                                              kMinTimeBetweenSuspects, kMaxTimeBetweenSuspects);
  }
  retries_.remove(item);
}

void Schedule::leave(const Delivery& delivery) {
  RINGFEED_ASSERT(delivery.was_stored);
  if (delivery.item.is_retry()) {
    retries_.leave(delivery.item);
  } else {
    waiting_.leave(delivery.item);
  }
}

void Schedule::count_setback(Instant& paused_until) {
  ++setbacks_;
  if (setbacks_ >= kSetbacksBeforePausing && setbacks_ % kSetbacksBetweenPauses == 0) {
    const Seconds pause(setbacks_ / kSetbacksBeforePausing);
    paused_until = clock_.now() + std::min(pause, kMaxStoredWorkPause);
  }
}

Duration Schedule::record_deferral(const queue::RetryHistory& history, Duration delay) {
  count_setback(stored_work_resumes_);
  return outage_.record_setback(history.tries == 0, delay, clock_.now());
}

Duration Schedule::record_failed_read(const queue::RetryHistory& history, Duration delay) {
  count_setback(retries_resume_);
  if (setbacks_ % kSetbacksBeforePausing == 0) stored_work_resumes_ = clock_.now() + 1s;
  return spool_outage_.record_setback(!history.unreadable_since(), delay, clock_.now());
}

void Schedule::record_spool_mended() {
  const bool has_ended_outage = spool_outage_.record_progress();
  if (has_ended_outage) retry_now();
}

void Schedule::record_progress() {
  setbacks_ = 0;
  stored_work_resumes_ = {};
  retries_resume_ = {};
  const bool has_ended_outage = outage_.record_progress();
  if (has_ended_outage) make_retries_due();
}

void Schedule::make_retries_due() {
  retries_.make_all_due(clock_.now());
  outage_.record_all_due();
  spool_outage_.record_all_due();
}

Instant Schedule::first_arrival() {
  Instant first = retries_.first_arrival();
  for (const Place place : {Place::fresh, Place::old}) {
    if (const auto item = front(place)) first = std::min(first, item->entry().arrived);
  }
  for (const RingQueue<Delivery>* deliveries : {&requeued_, &suspects_}) {
    for (std::size_t i = 0; i < deliveries->size(); ++i) {
      first = std::min(first, (*deliveries)[i].item.entry().arrived);
    }
  }
  return first;
}

void Schedule::retry_now() {
  make_retries_due();
  stored_work_resumes_ = {};
  retries_resume_ = {};
}

}  // namespace ringfeed::peer

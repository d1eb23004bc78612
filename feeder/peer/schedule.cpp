#include "feeder/peer/schedule.h"

#include <cmath>

#include "feeder/route/subscription.h"
#include "feeder/spool/location.h"

namespace ringfeed::peer {
namespace {

// While both wait, fresh and older articles go in runs, so that neighbours are read together.
constexpr unsigned kFreshRun = 96;
constexpr unsigned kOldRun = 32;

constexpr std::size_t kMaxSuspectsInMemory = 256;
constexpr Duration kTimeBetweenSuspects = 250ms;

// A peer that defers everything would otherwise turn its whole backlog into retries.
constexpr std::uint64_t kSetbacksBeforeResting = 4096;
constexpr std::uint64_t kSetbacksBetweenRests = 256;
constexpr Seconds kMaxRest = 30s;

constexpr std::string_view kOverLimit = "the backlog passed its limit";

Duration retry_delay(std::uint32_t tries) {
  return std::min(from_seconds(std::pow(1.5, std::min(tries, 20U))), queue::kMaxRetryDelay);
}

}  // namespace

Schedule::Schedule(Context& context, const StartState& origin, const std::function<void()>& wake)
    : context_(context),
      id_(origin.record.id),
      backlog_(context.ledger, id_, origin.record.totals.waiting, origin.end, wake),
      retries_(context.ledger, origin.record, context.now, wake),
      reservations_(origin.reservations, origin.end),
      limits_(origin.backlog_size),
      counters_(origin.counters),
      aside_(origin.record.totals.aside) {}

void Schedule::configure(std::shared_ptr<const config::PeerSettings> settings) {
  settings_ = std::move(settings);
}

void Schedule::receive(const queue::Arrival& arrival, const queue::Bitmap& slots) {
  counters_.received += slots.count();
  if (size() == 0) limits_.note_empty();
  limits_.add(*arrival.block, slots);
  backlog_.receive(arrival, slots);
}

void Schedule::retry_now() {
  retries_.make_all_due(context_.now);
  old_work_resumes_ = {};
}

Instant Schedule::step(bool is_feeding) {
  const Instant now = context_.now;
  // Dropping needs no connection, as a peer that is down is the one whose backlog grows.
  trim();
  const std::uint64_t before = size();
  Instant next = drop_expired(is_feeding);
  const bool is_dropping = size() < before || limits_.must_trim(*settings_);
  // A peer that is down keeps one page in memory, which tells the age of its backlog.
  const std::size_t read_ahead = is_feeding || is_dropping ? context_.shares.read_ahead : 1;
  next = std::min({next, backlog_.step(now, read_ahead), retries_.step(now)});
  const auto wait_for = [&](Instant time) { next = time > now ? std::min(next, time) : next; };
  wait_for(old_work_resumes_);
  if (!suspects_.empty()) wait_for(next_suspect_);
  for (queue::ReadyQueue* shelf : {&backlog_.old(), &backlog_.fresh()}) {
    if (settings_->delay > 0s && !shelf->empty()) {
      wait_for(shelf->front().entry().arrived + settings_->delay);
    }
  }
  return next;
}

bool Schedule::is_ripe(queue::ReadyQueue& shelf) const {
  if (shelf.empty() || settings_->delay == 0s) return !shelf.empty();
  // A time in the future is from a release that stored the wall clock, and must hold nothing back.
  const Instant arrived = shelf.front().entry().arrived;
  return arrived + settings_->delay <= context_.now || arrived > context_.now + 1s;
}

queue::ReadyQueue* Schedule::choose_shelf() {
  const bool in_order = settings_->backlog_feed_first || settings_->delay > 0s;
  const bool has_fresh = is_ripe(backlog_.fresh()) && !(in_order && backlog_.has_old());
  if (has_fresh && (fresh_run_ < kFreshRun || blame_.needs_other_article()))
    return &backlog_.fresh();
  if (!rests_old_work()) {
    const bool has_retry = !retries_.due().empty() && suspects_.size() < kMaxSuspectsInMemory;
    const bool has_old = is_ripe(backlog_.old());
    // Retries and the backlog take turns, so that neither starves the other.
    if (has_retry && (!has_old || old_turns_ / kOldRun % 2 == 0)) return &retries_.due();
    if (has_old) return &backlog_.old();
  }
  return has_fresh ? &backlog_.fresh() : nullptr;
}

std::optional<Delivery> Schedule::take() {
  for (;;) {
    // Bad articles come in runs, so after a few failures one from elsewhere tells more of the peer.
    queue::ReadyQueue* shelf =
        requeued_.empty() || blame_.needs_other_article() ? choose_shelf() : nullptr;
    if (shelf == nullptr && requeued_.empty()) return std::nullopt;
    Delivery task = shelf != nullptr ? take_from(*shelf) : take_requeued();
    if (!prepare(task)) continue;
    if (!task.repeated || !is_suspect(task.item.history())) return task;
    suspects_.push_back(task);
  }
}

Delivery Schedule::take_from(queue::ReadyQueue& shelf) {
  using Place = Reservations::Place;
  const Place place = &shelf == &backlog_.fresh() ? Place::fresh
                      : &shelf == &backlog_.old() ? Place::backlog
                                                  : Place::retries;
  const Delivery task{
      .item = shelf.take(), .repeated = place == Place::retries, .is_old = place != Place::fresh};
  if (place == Place::fresh) {
    fresh_run_ = std::min(fresh_run_ + 1, kFreshRun);
  } else if (++old_turns_ % kOldRun == 0 || shelf.empty() || !is_ripe(backlog_.fresh())) {
    fresh_run_ = 0;
  }
  if (place == Place::backlog) ++counters_.unspooled;
  reservations_.note_taken(task.item.sequence(), place, context_.now);
  return task;
}

// A witness is in turn the newest, which is furthest from the failures, and one at random.
Delivery Schedule::take_requeued() {
  if (blame_.needs_other_article()) {
    const bool newest = witnesses_++ % 2 == 0;
    const std::size_t count = requeued_.size();
    std::swap(requeued_.front(), requeued_[newest ? count - 1 : context_.random() % count]);
  }
  return requeued_.pop_front();
}

// Makes a task ready to be offered, or drops it and returns false.
bool Schedule::prepare(Delivery& task) {
  route::DropReason drop_reason;
  if (!settings_->choice.hashfeed.empty()) {
    drop_reason = route::reason_to_drop_id(*settings_, task.item.entry().message_id);
  }
  if (settings_->max_age > 0s) {
    const auto [time, reason] = BacklogLimits::expiry(*settings_, task.item.entry(), false);
    if (time <= context_.now) drop_reason = reason;
  }
  if (task.is_old && limits_.must_trim(*settings_)) drop_reason = kOverLimit;
  if (drop_reason) {
    conclude(task, Outcome::dropped, *drop_reason);
    return false;
  }
  task.may_be_reserved = reservations_.may_hold(task.item.sequence(), context_.now);
  return true;
}

// Others go first, both to keep them moving and to show whether the peer works at all.
bool Schedule::has_suspect() {
  if (suspects_.empty()) return false;
  return !has_next() || (context_.now >= next_suspect_ && !blame_.failed_since_progress());
}

std::optional<Delivery> Schedule::take_suspect() {
  suspect_taken_ = context_.now;
  next_suspect_ = context_.now + kTimeBetweenSuspects;
  Delivery task = suspects_.pop_front();
  return prepare(task) ? std::optional(task) : std::nullopt;
}

void Schedule::conclude(const Delivery& task, Outcome outcome, std::string_view reason) {
  ++counters_.of(outcome);
  if (outcome <= Outcome::rejected) {
    blame_.note_progress(context_.now, outcome == Outcome::refused
                                           ? BadArticleDetector::Progress::refusal
                                           : BadArticleDetector::Progress::transfer);
    setbacks_ = 0;
    old_work_resumes_ = {};
  } else if (outcome == Outcome::missing && context_.log_missing) {
    const queue::Entry entry = task.item.entry();
    log::notice("{} article missing {} {}: {}", settings_->name, entry.message_id,
                spool::location_text(entry.location), reason);
  } else if (outcome == Outcome::set_aside) {
    const queue::Entry entry = task.item.entry();
    log::warning("{} set aside {}: {}", settings_->name, entry.message_id, reason);
    context_.ledger.changes().asides_added.push_back(
        {id_,
         {task.item.sequence(), context_.now, std::string(reason),
          queue::Block::encode_alone(entry)}});
    ++aside_;
  }
  if (context_.on_outcome) {
    context_.on_outcome(settings_->name, outcome, task.item.entry().message_id, reason);
  }
  reservations_.remove(task.item.sequence());
  limits_.remove(task.item.entry());
  remove(task.item);
}

void Schedule::offer_again_later(const Delivery& task) {
  ++counters_.deferred;
  blame_.note_progress(context_.now, BadArticleDetector::Progress::refusal);
  // A reservation that may last long usually ends sooner, so it is tried again meanwhile.
  const Instant due =
      std::min({reservations_.end_of(task.item.sequence()),
                context_.now + settings_->reservation_time, context_.now + queue::kMaxRetryDelay});
  // An article that ends connections is refused each time that it comes again, and must not shed
  // the suspicion that way.
  queue::RetryHistory history = task.item.history();
  if (task.was_next && !is_suspect(history)) history.first_failure = context_.now;
  retry_at(task, history, std::max(due, context_.now + 1ms));
}

void Schedule::defer(const Delivery& task, std::string_view reply) {
  ++counters_.deferred;
  if (settings_->drop_deferred) return conclude(task, Outcome::dropped, reply);
  note_setback();
  retry_later(task, task.item.history());
}

void Schedule::postpone(const Delivery& task, std::string_view read_error) {
  note_error(read_error);
  if (read_log_throttle_.allows(context_.now)) {
    log::error("{} cannot read {}, and will try again: {}", settings_->name,
               task.item.entry().message_id, read_error);
  }
  note_setback();
  retry_later(task, task.item.history());
}

bool Schedule::fail(const Delivery& task, FailureKind fault, std::string_view reason) {
  note_error(reason);
  const queue::RetryHistory history = task.item.history();
  const BadArticleDetector::Judgement judgement =
      blame_.judge(task.item.sequence(), history, fault, context_.now);
  if (judgement.set_aside) {
    conclude(task, Outcome::set_aside, reason);
  } else if (fault == FailureKind::reply || task.was_next || is_suspect(history)) {
    retry_later(task, judgement.history);
  } else {
    // Connections end for many reasons, so the first time costs an article nothing.
    requeue({.item = task.item, .repeated = true, .was_next = true, .is_old = task.is_old});
  }
  return judgement.back_off;
}

void Schedule::note_error(std::string_view text) {
  last_error_ = text;
  last_error_time_ = context_.now;
}

void Schedule::remove(queue::Item item) {
  if (!item.is_retry()) return backlog_.remove(item);
  if (is_suspect(item.history())) {
    // A suspect has a connection to itself, so the others get at least as long after it.
    next_suspect_ = context_.now + std::clamp<Duration>(context_.now - suspect_taken_,
                                                        kTimeBetweenSuspects, kMaxRest);
  }
  retries_.remove(item);
}

void Schedule::retry_later(const Delivery& task, queue::RetryHistory history) {
  last_setback_ = context_.now;
  retry_at(task, history, context_.now + retry_delay(history.tries));
}

void Schedule::retry_at(const Delivery& task, queue::RetryHistory history, Instant due) {
  ++history.tries;
  retries_.add(task.item.sequence(), task.item.entry(), history, due);
  remove(task.item);
}

void Schedule::note_setback() {
  if (++setbacks_ < kSetbacksBeforeResting || setbacks_ % kSetbacksBetweenRests != 0) return;
  const Seconds rest((setbacks_ - kSetbacksBeforeResting) / kSetbacksBeforeResting + 1);
  old_work_resumes_ = context_.now + std::min(rest, kMaxRest);
}

// Each of the places where articles wait is roughly in order of age, so only its front is looked
// at. An article that has expired further back is dropped when its turn comes.
Instant Schedule::drop_expired(bool is_feeding) {
  if (settings_->max_age == 0s && !settings_->no_backlog) return kNever;
  Instant next = kNever;
  const auto drops = [&](queue::Item item, bool is_backlog, const auto& take) {
    const auto [time, reason] = BacklogLimits::expiry(*settings_, item.entry(), is_backlog);
    if (time > context_.now) next = std::min(next, time);
    if (time <= context_.now) conclude(take(), Outcome::dropped, reason);
    return time <= context_.now;
  };
  for (queue::ReadyQueue* shelf : {&backlog_.old(), &retries_.due()}) {
    const bool is_backlog = shelf == &backlog_.old() || !is_feeding;
    const auto take = [shelf] { return Delivery{shelf->take()}; };
    while (!shelf->empty() && drops(shelf->front(), is_backlog, take)) continue;
  }
  for (RingQueue<Delivery>* tasks : {&requeued_, &suspects_}) {
    const auto take = [tasks] { return tasks->pop_front(); };
    while (!tasks->empty() && drops(tasks->front().item, !is_feeding, take)) continue;
  }
  return next;
}

// Fresh articles and those in progress count towards the limit, but are not dropped for it.
void Schedule::trim() {
  if (settings_->backlog_limit.bytes == 0) return;
  const auto has_waiting = [this] {
    return backlog_.has_old() || retries_.has_unread() || !retries_.due().empty() ||
           !requeued_.empty() || !suspects_.empty();
  };
  if (has_waiting()) limits_.start_trim_if_due(*settings_);
  while (limits_.must_trim(*settings_) && has_waiting()) {
    // A retry can be reached only once it is due, and is usually older than the rest.
    retries_.make_all_due(context_.now);
    const std::optional<Delivery> oldest = take_oldest();
    if (!oldest) return;
    conclude(*oldest, Outcome::dropped, kOverLimit);
  }
  limits_.end_trim(*settings_);
}

// Nothing while an article that may be older is still to be read from the store.
std::optional<Delivery> Schedule::take_oldest() {
  queue::ReadyQueue& old = backlog_.old();
  queue::ReadyQueue& due = retries_.due();
  if (old.empty() ? backlog_.has_old() : due.empty() && retries_.has_unread()) return std::nullopt;
  const auto first_of = [](RingQueue<Delivery>& tasks) {
    return tasks.empty() ? queue::kEndOfQueue : tasks.front().item.sequence();
  };
  const queue::Sequence first_old = old.empty() ? queue::kEndOfQueue : old.front().sequence();
  const queue::Sequence first_due = due.empty() ? queue::kEndOfQueue : due.front().sequence();
  const queue::Sequence first =
      std::min({first_old, first_due, first_of(requeued_), first_of(suspects_)});
  if (first == queue::kEndOfQueue) return std::nullopt;
  if (first == first_old) return Delivery{old.take()};
  if (first == first_due) return Delivery{due.take()};
  return (first == first_of(requeued_) ? requeued_ : suspects_).pop_front();
}

void Schedule::describe(PeerStatus& status) {
  status.counters = counters_;
  status.counters.spooled += backlog_.spooled();
  status.counters.set_aside += backlog_.damaged();
  status.backlog = size();
  status.retrying = retrying();
  status.aside = aside_ + backlog_.damaged();
  status.last_error = last_error_;
  status.last_error_time = last_error_time_;
  status.last_setback = last_setback_;
  status.reserved_until = size() > 0 ? reservations_.last_end(context_.now) : Instant();
  const auto consider = [&](const queue::Item& item) {
    status.backlog_age = std::max(status.backlog_age, context_.now - item.entry().arrived);
  };
  for (queue::ReadyQueue* shelf : {&backlog_.old(), &backlog_.fresh(), &retries_.due()}) {
    if (!shelf->empty()) consider(shelf->front());
  }
  if (!requeued_.empty()) consider(requeued_.front().item);
}

}  // namespace ringfeed::peer

#include "feeder/peer/history_keeper.h"

#include <algorithm>
#include <utility>

#include "common/log.h"

namespace ringfeed::peer {
namespace {

constexpr Duration kSavePeriod = 1s;
constexpr Duration kTimeToBeSureOfCure = 1min;
constexpr Duration kLogPeriod = 1min;  // for each kind of trouble
// A backlog that is younger than this is only the feed in progress.
constexpr Duration kTimeBeforeLate = 5s;

}  // namespace

HistoryKeeper::HistoryKeeper(std::string name, queue::Client& queue, const StartState& start,
                             Instant now, std::function<std::string()> reason)
    : name_(std::move(name)),
      queue_(queue),
      reason_(std::move(reason)),
      history_(start.history),
      saved_(history_),
      trend_(history_.growing_since, history_.growing_from, start.record.totals.backlog(), now),
      shown_since_(now),
      trouble_last_seen_(now),
      has_logged_(history_.trouble != Trouble::none &&
                  kind_of(history_.trouble).evidence != Evidence::settings) {
  if (history_.since == Instant()) history_.since = history_.last_progress = now;
}

void HistoryKeeper::observe(const Observation& seen, Instant now) {
  history_.last_progress = std::max(history_.last_progress, seen.last_progress);
  history_.last_accepted = std::max(history_.last_accepted, seen.last_accepted);
  trend_.observe(seen.waiting, now);

  if (seen.trouble != shown_) shown_since_ = now;
  shown_ = seen.trouble;
  if (shown_ != Trouble::none) trouble_last_seen_ = now;
  if (shown_ != history_.trouble) {
    const bool has_ended = shown_ != Trouble::none || seen.last_progress >= trouble_last_seen_ ||
                           kind_of(history_.trouble).evidence == Evidence::settings ||
                           now >= shown_since_ + kTimeToBeSureOfCure;
    if (has_ended) change_trouble(shown_, now);
  }
  const bool has_new_hold = seen.hold != history_.hold;
  if (has_new_hold) {
    history_.hold = seen.hold;
    if (!seen.hold.empty()) {
      log::warning("{} remote rejects nearly all old news, so the rest is held: {}", name_,
                   seen.hold);
    }
  }
  history_.refusal = seen.refusal;
  // The rare changes get a commit of their own. The others wait for one.
  const bool is_first_accepted =
      saved_.last_accepted == Instant() && history_.last_accepted != Instant();
  if (history_.trouble != saved_.trouble || is_first_accepted || has_new_hold ||
      history_.refusal != saved_.refusal) {
    save(now);
    queue_.submit();
  } else if (now >= next_save_) {
    save(now);
  }
}

// innreport passes over every line with "remote" after the peer's name, as it should here: only
// trouble that lasts belongs in the nightly mail.
void HistoryKeeper::change_trouble(Trouble trouble, Instant now) {
  // A peer whose every connection ends badly is down and failing by turns.
  const auto breaks_connections = [](Trouble kind) {
    return kind == Trouble::down || kind == Trouble::failing;
  };
  const bool goes_on = breaks_connections(history_.trouble) && breaks_connections(trouble);
  history_.trouble = trouble;
  if (!goes_on) history_.since = shown_since_;
  history_.reason = reason_();
  Instant& next_log = next_logs_[static_cast<std::size_t>(trouble)];
  if (trouble == Trouble::none) {
    if (std::exchange(has_logged_, false)) log::notice("{} remote takes articles again", name_);
  } else if (kind_of(trouble).evidence != Evidence::settings && now >= next_log) {
    has_logged_ = true;
    next_log = now + kLogPeriod;
    log::warning("{} remote {}", name_, explain_trouble(trouble, history_.reason));
  }
}

void HistoryKeeper::record_import(Instant arrived, queue::Sequence end) {
  if (history_.oldest_import != Instant() && history_.oldest_import < arrived) return;
  history_.oldest_import = arrived;
  history_.import_end = end;
  next_save_ = {};
}

void HistoryKeeper::save(Instant now) {
  history_.growing_since = trend_.growing_since();
  history_.growing_from = trend_.growing_from();
  if (history_ == saved_) return;
  // The reason for rejections may be learnt only after they have become trouble.
  if (shown_ == history_.trouble && kind_of(shown_).evidence == Evidence::outcomes) {
    history_.reason = reason_();
  }
  saved_ = history_;
  next_save_ = now + kSavePeriod;
  queue_.changes().notes[history_key(name_)] = encode_history(history_);
}

void HistoryKeeper::describe(PeerStatus& status, Duration delay, Instant now) {
  save(now);
  status.history = history_;
  status.trouble = shown_;
  status.since = shown_ == history_.trouble ? history_.since : shown_since_;
  if (status.backlog_age < delay + kTimeBeforeLate) return;
  status.is_falling_behind = trend_.is_falling_behind(now);
  const bool is_moving = shown_ == Trouble::none || kind_of(shown_).evidence == Evidence::outcomes;
  if (is_moving && !status.is_falling_behind) status.time_to_clear = trend_.time_to_clear(now);
}

}  // namespace ringfeed::peer

#include "feeder/peer/policy/connection_tuner.h"

#include <algorithm>

#include "common/result.h"

namespace ringfeed::peer {
namespace {

constexpr Duration kTimeBehindBeforeAdding = 1s;
constexpr Duration kTimeCaughtUpBeforeRemoving = 5s;
// The connections that are kept can carry this much more than the feed.
constexpr double kHeadroom = 1.25;
constexpr Duration kRefusalLasts = 24h;
constexpr Duration kTimeToSettle = 5s;  // between a refusal and the end of another connection

}  // namespace

double ConnectionTuner::Progress::rate_until(const Progress& later) const {
  return static_cast<double>(later.work_done - work_done) / in_seconds(later.time - time);
}

// A refusal is stored by the wall clock, so one from an earlier run can lie in the future.
bool ConnectionTuner::is_refused(Instant now) const {
  return settings_.tunes_connections && refusal_.allowed > 0 &&
         std::chrono::abs(now - refusal_.time) < kRefusalLasts;
}

std::uint32_t ConnectionTuner::most_allowed(Instant now) const {
  if (!settings_.tunes_connections) return settings_.max_connections;
  return is_refused(now) ? refusal_.allowed : kMaxConnections;
}

std::uint32_t ConnectionTuner::limit(Instant now) const {
  return std::min(settings_.max_connections + added_, most_allowed(now));
}

Instant ConnectionTuner::step(const ConnectionScaler::Load& load,
                              const std::function<bool()>& is_window_full, Instant now) {
  if (!settings_.tunes_connections || load.connections == 0) {
    added_ = 0;
    behind_since_ = {};
    return kNever;
  }
  const Progress latest{now, load.work_done};
  if (load.waiting == 0) {
    behind_since_ = {};
  } else if (behind_since_.time == kNever) {
    behind_since_ = latest;
  } else if (now >= behind_since_.time + kTimeBehindBeforeAdding) {
    if (is_window_full()) {
      rate_of_one_ = behind_since_.rate_until(latest) / load.connections;
      if (load.connections >= limit(now) && limit(now) < most_allowed(now)) ++added_;
    }
    behind_since_ = caught_up_since_ = latest;
  }
  if (added_ > 0 && now >= caught_up_since_.time + kTimeCaughtUpBeforeRemoving) {
    remove_unneeded(caught_up_since_.rate_until(latest));
    caught_up_since_ = latest;
  }
  if (load.waiting > 0) return behind_since_.time + kTimeBehindBeforeAdding;
  return added_ > 0 ? caught_up_since_.time + kTimeCaughtUpBeforeRemoving : kNever;
}

void ConnectionTuner::remove_unneeded(double rate) {
  while (added_ > 0 &&
         (settings_.max_connections + added_ - 1) * rate_of_one_ >= kHeadroom * rate) {
    --added_;
  }
}

bool ConnectionTuner::record_refusal(std::uint32_t others, Instant now) {
  RINGFEED_ASSERT(others > 0);
  if (!settings_.tunes_connections || now < last_end_ + kTimeToSettle) return false;
  refusal_ = {now, others};
  added_ = std::min(added_, others - std::min(others, settings_.max_connections));
  return true;
}

void ConnectionTuner::record_end(bool has_failed, Instant now) {
  last_end_ = now;
  if (has_failed && now < refusal_.time + kTimeToSettle) forget_refusal();
}

}  // namespace ringfeed::peer

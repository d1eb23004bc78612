#include "feeder/peer/policy/connection_scaler.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

using config::DynamicMethod;

constexpr Duration kReviewPeriod = 500ms;
constexpr Duration kTimeBeforeShrinking = 30s;  // connections cost the peer more to make than keep
constexpr double kWorthwhileGain = 1.05;

int vote_by_queue(const config::PeerSettings& settings, double fullness) {
  if (100 * fullness > settings.dynamic_backlog_high) return 1;
  return 100 * fullness < settings.dynamic_backlog_low ? -1 : 0;
}

}  // namespace

std::uint32_t ConnectionScaler::limit(const config::PeerSettings& settings) const {
  if (settings.dynamic_method == DynamicMethod::unrestrained) return settings.max_connections;
  return std::min(std::max(settings.initial_connections, 1U) + extra_, settings.max_connections);
}

Instant ConnectionScaler::step(const config::PeerSettings& settings, const Load& load,
                               Instant now) {
  const bool may_grow = limit(settings) < settings.max_connections && load.connections > 0;
  if (extra_ == 0 && (!may_grow || load.waiting == 0) && reviewed_ == kNever) return kNever;
  if (reviewed_ == kNever) {
    reviewed_ = now;
    work_done_ = load.work_done;
  }
  if (now < reviewed_ + kReviewPeriod) return reviewed_ + kReviewPeriod;

  const double rate =
      static_cast<double>(load.work_done - work_done_) / in_seconds(now - reviewed_);
  const double full = std::min(
      1.0, static_cast<double>(load.waiting) / std::max(settings.host_queue_highwater, 1U));
  const double keep = settings.dynamic_backlog_filter;
  fullness_ = keep * fullness_ + (1 - keep) * full;
  rate_ = (rate_ + rate) / 2;
  reviewed_ = now;
  work_done_ = load.work_done;

  const bool by_queue =
      settings.dynamic_method == DynamicMethod::by_queue ||
      (settings.dynamic_method == DynamicMethod::combined && load.acceptance > 0.5);
  const int vote = by_queue ? vote_by_queue(settings, fullness_) : vote_by_rate(load);
  if (vote > 0 && may_grow && load.connections >= limit(settings) && now >= changed_ + 1s) {
    ++extra_;
    changed_ = now;
    rate_before_growth_ = rate_;
  } else if (vote < 0 && extra_ > 0 && now >= changed_ + kTimeBeforeShrinking) {
    --extra_;
    changed_ = now;
    rate_before_growth_ = 0;
  }
  if (extra_ == 0 && (!may_grow || load.waiting == 0)) *this = {};
  return reviewed_ == kNever ? kNever : now + kReviewPeriod;
}

int ConnectionScaler::vote_by_rate(const Load& load) const {
  return load.waiting > 0 && rate_ >= kWorthwhileGain * rate_before_growth_ ? 1 : -1;
}

}  // namespace ringfeed::peer

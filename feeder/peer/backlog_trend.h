// Tells whether a peer's backlog keeps growing, and when a shrinking one should be gone. It is a
// plain value, which is shown the number of waiting articles whenever that may have changed.
//
// Growth starts from some size, and ends when the backlog is back at that size, has lost a tenth of
// what it gained, or has set no new record for five minutes. Records are judged by the lowest size
// of each half minute. So a burst that the peer works off is not growth, and nor is one large
// import.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "common/clock.h"

namespace ringfeed::peer {

class BacklogTrend {
 public:
  // The first two are what growing_since() and growing_from() were when the peer last stopped.
  BacklogTrend(Instant since, std::uint64_t from, std::uint64_t waiting, Instant now)
      : older_{now, waiting}, newer_(older_), period_start_(now), lowest_(waiting) {
    start_over(waiting, now);
    if (since == Instant() || from >= waiting) return;
    since_ = since;
    from_ = from;
  }

  void observe(std::uint64_t waiting, Instant now) {
    waiting_ = waiting;
    lowest_ = std::min(lowest_, waiting);
    if (waiting <= from_) start_over(waiting, now);
    if (waiting >= older_.waiting) older_ = newer_ = {now, waiting};
    if (now >= period_start_ + kPeriod) end_period(now);
  }

  // The epoch unless the backlog is growing.
  Instant growing_since() const { return record_ >= from_ + kMinGrowth ? since_ : Instant(); }
  std::uint64_t growing_from() const { return growing_since() != Instant() ? from_ : 0; }
  bool is_falling_behind(Instant now) const {
    return growing_since() != Instant() && now >= since_ + kTimeToFallBehind && waiting_ >= record_;
  }

  // By how fast the backlog has shrunk in the last minute or less. Nothing if it has not.
  std::optional<Duration> time_to_clear(Instant now) const {
    if (waiting_ == 0 || waiting_ >= older_.waiting || now < older_.time + kMinMeasuringTime) {
      return std::nullopt;
    }
    const double per_article = in_seconds(now - older_.time) / (older_.waiting - waiting_);
    return from_seconds(std::min(per_article * waiting_, in_seconds(kMaxTimeToClear)));
  }

 private:
  static constexpr Duration kTimeToFallBehind = 10min;
  static constexpr Duration kPeriod = 30s;
  static constexpr Duration kMaxTimeWithoutRecord = 5min;
  static constexpr Duration kMinMeasuringTime = 3s;
  static constexpr Duration kMaxTimeToClear = 999 * 24h;
  static constexpr std::uint64_t kMinGrowth = 10;

  struct Mark {
    Instant time{};
    std::uint64_t waiting = 0;
  };

  void start_over(std::uint64_t waiting, Instant now) {
    from_ = record_ = waiting_ = waiting;
    since_ = record_time_ = now;
  }

  void end_period(Instant now) {
    if (lowest_ > record_) {
      record_ = lowest_;
      record_time_ = now;
    }
    const bool has_shrunk = waiting_ + (record_ - from_) / 10 < record_;
    if (has_shrunk || now >= record_time_ + kMaxTimeWithoutRecord) start_over(waiting_, now);
    period_start_ = now;
    lowest_ = waiting_;
    older_ = newer_;
    newer_ = {now, waiting_};
  }

  std::uint64_t waiting_ = 0;
  Mark older_;  // shrinking is measured from here
  Mark newer_;
  Instant period_start_;
  std::uint64_t lowest_;  // in this period

  Instant since_{};
  std::uint64_t from_ = 0;
  std::uint64_t record_ = 0;
  Instant record_time_{};
};

}  // namespace ringfeed::peer

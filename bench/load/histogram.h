// Percentiles of any number of durations, kept in a few kilobytes. Durations below 256 microseconds
// have a bucket each. Above that, each doubling is split into 128 buckets, so a result is within
// 1%. It has no lock: one thread at a time may use it.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "common/clock.h"

namespace ringfeed::load {

class Histogram {
 public:
  void add(Duration span) {
    const auto micros = static_cast<std::uint64_t>(std::max(span, Duration::zero()).count());
    const std::size_t shift = std::bit_width(micros / (2 * kSteps));
    bucket(shift * kSteps + (micros >> shift)) += 1;
    ++count_;
  }

  Histogram& operator+=(const Histogram& other) {
    for (std::size_t i = 0; i < other.buckets_.size(); ++i) bucket(i) += other.buckets_[i];
    count_ += other.count_;
    return *this;
  }

  std::uint64_t count() const { return count_; }

  // The lower edge of the bucket that holds this percentile.
  Duration percentile(double percent) const {
    const auto rank = static_cast<std::uint64_t>(std::ceil(percent / 100 * count_));
    std::size_t index = 0;
    for (std::uint64_t seen = 0; index < buckets_.size(); ++index) {
      seen += buckets_[index];
      if (seen >= rank) break;
    }
    const std::size_t shift = std::max<std::size_t>(index / kSteps, 1) - 1;
    return Duration((index - shift * kSteps) << shift);
  }

 private:
  static constexpr std::size_t kSteps = 128;  // buckets for each doubling

  std::uint64_t& bucket(std::size_t index) {
    if (index >= buckets_.size()) buckets_.resize(index + 1);
    return buckets_[index];
  }

  std::vector<std::uint64_t> buckets_;
  std::uint64_t count_ = 0;
};

}  // namespace ringfeed::load

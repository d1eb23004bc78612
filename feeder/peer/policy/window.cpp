#include "feeder/peer/policy/window.h"

#include <algorithm>

namespace ringfeed::peer {
namespace {

// This much delay is always allowed. It covers the scheduling of processes at both ends, and lets a
// nearby peer handle offers in batches.
constexpr Duration kSlack = 20ms;
constexpr std::size_t kGrowth = 4;

std::size_t min_window(ByteSize article) {
  return std::clamp<std::size_t>(kMiB / std::max<std::size_t>(article.bytes, 1), 2, 16);
}

}  // namespace

void Window::configure(std::size_t max_size, bool fixed) {
  size_ = fixed && (!fixed_ || max_size != max_size_) ? max_size : std::min(size_, max_size);
  max_size_ = max_size;
  fixed_ = fixed;
}

void Window::finish(const Round& round) {
  smoothed_ = smoothed_ == Duration() ? round.took : (7 * smoothed_ + round.took) / 8;
  const std::size_t min_size = min_window(round.typical_article);
  // A route can become slower for good, and the window then shrinks to its minimum. So few offers
  // do not delay each other, so such a round shows the true round trip, and replaces the old
  // record.
  fastest_ = size_ <= min_size ? round.took : std::min(fastest_, round.took);

  const Duration delay = std::max(std::max(round.took, round.blocked) - round.ours, Duration(1));
  const Duration target = 2 * fastest_ + kSlack;
  const std::size_t fitting = round.answers * target.count() / delay.count();
  if (fixed_ || (round.was_full && delay <= fastest_ * 5 / 4 + kSlack / 4)) {
    size_ *= kGrowth;
  } else if (delay > target) {
    size_ = std::max({fitting, size_ / 2, std::min(size_, min_size)});
  } else if (round.was_full) {
    size_ = std::clamp(fitting, size_, 2 * size_);
  }
  size_ = std::min(size_, max_size_);
}

}  // namespace ringfeed::peer

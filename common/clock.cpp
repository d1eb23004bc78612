#include "common/clock.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <ctime>

namespace ringfeed {

Duration uptime() {
  return std::chrono::floor<Duration>(std::chrono::steady_clock::now().time_since_epoch());
}

namespace {

// What clock_now() adds to the monotonic clock.
std::atomic<Instant>& monotonic_origin() {
  static std::atomic<Instant> origin{wall_now() - uptime()};
  return origin;
}

}  // namespace

Instant clock_now() { return monotonic_origin().load(std::memory_order_relaxed) + uptime(); }

void set_clock(Instant now) { monotonic_origin() = now - uptime(); }

Instant wall_now() { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

Instant to_wall(Instant time) {
  if (time == Instant() || time == kNever) return time;
  // The two clocks cannot be read at one moment. Small changes in their difference are ignored,
  // so that one time is always shown the same.
  static std::atomic<Duration> difference{};
  const Instant before = clock_now();
  const Instant wall = wall_now();
  const Instant after = clock_now();
  const Instant expected = wall - difference.load();
  if (expected < before - 50ms || expected > after + 50ms) difference = wall - after;
  return time + difference.load();
}

Instant from_wall(Instant time) {
  if (time == Instant()) return time;
  const Instant now = clock_now();
  return now - std::max(to_wall(now) - time, Duration::zero());
}

std::string format_time(Instant time, const std::string& format) {
  const std::time_t seconds = std::chrono::floor<Seconds>(time).time_since_epoch().count();
  std::tm parts{};
  localtime_r(&seconds, &parts);
  std::array<char, 256> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format.c_str(), &parts)};
}

}  // namespace ringfeed

#include "feeder/report/units.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string_view>

namespace ringfeed::report {
namespace {

std::string with_prefix(double value, std::string_view gap) {
  constexpr std::string_view kPrefixes = "kMGTPE";
  std::size_t prefix = 0;
  for (value /= 1000; value >= 999.95 && prefix + 1 < kPrefixes.size(); ++prefix) value /= 1000;
  return fmt::format("{:.1f}{}{}", value, gap, kPrefixes[prefix]);
}

}  // namespace

std::string brief_count(double count) {
  if (count >= 9999.5) return with_prefix(count, "");
  return fmt::format("{:.{}f}", count, count < 9.95 && count != std::floor(count) ? 1 : 0);
}

std::string brief_bytes(double bytes) {
  return bytes < 999.5 ? fmt::format("{:.0f} B", bytes) : with_prefix(bytes, " ") + "B";
}

std::string brief_span(Duration span) {
  span = std::max(span, Duration::zero());
  if (span < 10ms) return fmt::format("{:.1f}ms", 1000 * in_seconds(span));
  if (span < 1s) return fmt::format("{}ms", span / 1ms);
  if (span < 1min) return fmt::format("{}s", span / 1s);
  if (span < 1h) return fmt::format("{}m{:02}s", span / 1min, span / 1s % 60);
  if (span < 24h) return fmt::format("{}h{:02}m", span / 1h, span / 1min % 60);
  return fmt::format("{}d{:02}h", span / 24h, span / 1h % 24);
}

std::string brief_age(Duration age) { return age < 1s ? "0s" : brief_span(age); }

std::string local_time(Instant instant) { return format_time(to_wall(instant), "%F %T %z"); }

std::string time_stamp(Instant wall_time) { return format_time(wall_time, "%FT%T%z"); }

}  // namespace ringfeed::report

#include "tools/ctl/resend/request.h"

#include <fmt/format.h>

#include <algorithm>
#include <ctime>

#include "common/text.h"
#include "feeder/config/keys/values.h"
#include "feeder/route/inn/header_lists.h"
#include "feeder/route/wildmat.h"

namespace ringfeed::ctl {
namespace {

// `zone` is whatever follows the date and the time of day.
std::optional<Seconds> since_epoch(std::tm date, const std::string& zone) {
  namespace chrono = std::chrono;
  const chrono::year_month_day day =
      chrono::year(date.tm_year + 1900) / (date.tm_mon + 1) / date.tm_mday;
  if (!day.ok() || day.year() < chrono::year(1970)) return std::nullopt;
  if (zone.empty()) {
    date.tm_isdst = -1;
    return Seconds(std::mktime(&date));
  }
  std::tm offset{};
  if (zone != "UTC" && zone != "GMT") {
    const char* rest = ::strptime(zone.c_str(), "%z", &offset);
    if (rest == nullptr || *rest != '\0') return std::nullopt;
  }
  return Seconds(::timegm(&date) - offset.tm_gmtoff);
}

std::string with_zone(Instant time) { return format_time(time, "%Y-%m-%d %H:%M:%S %z"); }

}  // namespace

std::optional<Seconds> parse_age(std::string_view text) {
  constexpr std::pair<char, Seconds> kUnits[] = {
      {'s', 1s}, {'m', 1min}, {'h', 1h}, {'d', 24h}, {'w', 7 * 24h}};
  for (const auto& [letter, unit] : kUnits) {
    if (!text.ends_with(letter)) continue;
    const auto count = parse_integer<std::uint32_t>(text.substr(0, text.size() - 1));
    if (count) return *count * unit;
  }
  return std::nullopt;
}

Result<Instant> parse_time(const std::string& text, Instant now) {
  if (const auto age = parse_age(text)) {
    const Seconds today = std::chrono::floor<Seconds>(now.time_since_epoch());
    return Instant(std::max(today - *age, 0s));
  }
  for (const char* day : {"%Y-%m-%d", "%a, %d %b %Y", "%d %b %Y"}) {
    for (const char* time : {" %H:%M:%S", "T%H:%M:%S", " %H:%M", "T%H:%M", ""}) {
      std::tm date{};
      const char* rest = ::strptime(text.c_str(), (std::string(day) + time).c_str(), &date);
      if (rest == nullptr) continue;
      if (const auto seconds = since_epoch(date, std::string(trim(rest)))) return Instant(*seconds);
    }
  }
  return Error{
      fmt::format("'{}' is not a time; give an age such as 30m, 1h or 2d, or a date such "
                  "as 2024-03-01, '2024-03-01 14:00' or '2024-03-01 14:00 +0100'",
                  text)};
}

void ResendRequest::set_newsgroups(std::string_view patterns) {
  newsgroups = config::split_list(patterns);
}

Result<> ResendRequest::check() const {
  if (!since && !until && !newsgroups && message_ids.empty()) {
    return Error{
        "say which articles, with --since, --until, --newsgroups or message-ids; "
        "--newsgroups '*' sends all that the peer takes"};
  }
  if (since && until && *since >= *until) {
    return Error{fmt::format("--since ({}) must be earlier than --until ({})", with_zone(*since),
                             with_zone(*until))};
  }
  const auto excludes = [](const std::string& pattern) {
    return pattern.starts_with('!') || pattern.starts_with('@');
  };
  if (newsgroups && std::ranges::all_of(*newsgroups, excludes)) {
    return Error{"--newsgroups selects no group; to exclude some, start with '*,'"};
  }
  return {};
}

bool ResendRequest::includes_groups_of(std::string_view wire) const {
  if (!newsgroups) return true;
  bool is_wanted = false;
  for (const std::string_view group : route::newsgroups_of(wire)) {
    if (trim(group).empty()) continue;
    const route::PatternMatch match = route::match_list(*newsgroups, trim(group));
    if (match == route::PatternMatch::poison) return false;
    is_wanted |= match == route::PatternMatch::wanted;
  }
  return is_wanted;
}

std::string ResendRequest::describe_span() const {
  if (since && until) return fmt::format("from {} until {}", with_zone(*since), with_zone(*until));
  if (since) return "since " + with_zone(*since);
  return until ? "before " + with_zone(*until) : "at any time";
}

}  // namespace ringfeed::ctl

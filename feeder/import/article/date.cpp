#include "feeder/import/article/date.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

namespace chrono = std::chrono;

constexpr int kMaxSecond = 60;  // a leap second

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};
constexpr std::array<std::pair<std::string_view, int>, 11> kZones{{{"GMT", 0},
                                                                   {"UT", 0},
                                                                   {"UTC", 0},
                                                                   {"EST", -5},
                                                                   {"EDT", -4},
                                                                   {"CST", -6},
                                                                   {"CDT", -5},
                                                                   {"MST", -7},
                                                                   {"MDT", -6},
                                                                   {"PST", -8},
                                                                   {"PDT", -7}}};

// Returns the position, counted from 1, of the name that `word` spells out or shortens to three
// letters or more.
std::optional<unsigned> position_in(std::span<const std::string_view> names,
                                    std::string_view word) {
  for (unsigned i = 0; word.size() >= 3 && i < names.size(); ++i) {
    if (names[i].front() != to_lower(word.front())) continue;
    if (equal_ignoring_case(names[i].substr(0, word.size()), word)) return i + 1;
  }
  return std::nullopt;
}

std::optional<chrono::minutes> offset_of_zone(std::string_view word) {
  for (const auto& [name, hours] : kZones) {
    if (equal_ignoring_case(name, word)) return chrono::hours(hours);
  }
  return std::nullopt;
}

// The forms differ mainly in the order of their parts, so each part is recognised by its own shape,
// wherever it stands. Each take_*() that returns a bool consumes one part, and returns false if the
// text cannot be a date.
class DateParser {
 public:
  explicit DateParser(std::string_view text) : rest_(text) {}

  std::optional<WrittenDate> parse() {
    // Like innd, we put up with anything where the zone should be.
    while (!rest_.empty() && take_part()) {
    }
    if (!day_ || !month_ || !year_) return std::nullopt;
    const chrono::year_month_day date{chrono::year(*year_), chrono::month(*month_),
                                      chrono::day(*day_)};
    if (!date.ok()) return std::nullopt;
    return WrittenDate{.time = chrono::local_days(date) + time_.value_or(chrono::seconds()),
                       .zone = zone_,
                       .has_time = time_.has_value(),
                       .has_year_last = has_year_last_};
  }

  // Follows innd's stricter grammar, in which all before the first digit may be a weekday.
  bool is_read_by_innd() {
    skip_space_and_comments();
    take_while([](char c) { return !is_digit(c); });
    const std::optional<WrittenDate> date = DateParser(rest_).parse();
    if (!date || !date->has_time || date->time < chrono::local_seconds()) return false;
    if (take_digits(2).empty()) return false;
    skip_space_and_comments();
    const std::string_view month = take_while(is_letter);
    const std::optional<unsigned> position = position_in(kMonths, month);
    if (!position || (month.size() != 3 && month.size() != kMonths[*position - 1].size())) {
      return false;
    }
    if (month.size() == 3 && rest_.starts_with('.')) rest_.remove_prefix(1);
    skip_space_and_comments();
    if (take_digits(4).size() < 2) return false;
    skip_space_and_comments();
    if (take_digits(2).empty() || !take_colon() || take_digits(2).empty()) return false;
    if (take_colon() && take_sixtieths().value_or(kMaxSecond + 1) > kMaxSecond) return false;
    skip_space_and_comments();
    // After a zone that it does not know, innd looks no further.
    const std::string_view zone = take_while(is_letter);
    if (zone.size() > 1 && !offset_of_zone(zone)) return true;
    skip_space_and_comments();
    const bool has_sign = rest_.starts_with('+') || rest_.starts_with('-');
    return !has_sign || (rest_.size() > 1 && is_digit(rest_[1]));
  }

 private:
  bool take_part() {
    const char first = rest_.front();
    if (is_digit(first)) return take_number();
    if (is_letter(first)) return take_name();
    if (first == '(' && take_comment()) return true;
    if (time_ && (first == '+' || first == '-')) return take_offset();
    rest_.remove_prefix(1);
    return before_numbers() || is_space(first) || first == ',' || first == '-' || first == '.';
  }

  // Here stands the day of the week, which may be misspelt or in any language.
  bool before_numbers() const { return !day_ && !time_; }

  bool take_number() {
    // The hour may follow a year of four digits directly.
    const std::string_view digits = take_digits(4);
    const int number = parse_integer<int>(digits).value_or(0);
    if (!time_ && take_colon()) return take_time(number);
    if (!day_) {
      day_ = number;
      return digits.size() <= 2;
    }
    if (year_ || digits.size() < 2) return false;
    has_year_last_ = time_.has_value();
    // RFC 5322 section 4.3. As in innd, zeros in front change nothing.
    year_ = number + (number < 50 ? 2000 : number < 1000 ? 1900 : 0);
    return true;
  }

  bool take_time(int hour) {
    const auto minute = take_sixtieths();
    const int second = take_colon() ? take_sixtieths().value_or(0) : 0;
    if (!minute || hour > 23 || *minute > 59) return false;
    time_ = chrono::hours(hour) + chrono::minutes(*minute) + chrono::seconds(second);
    return true;
  }

  // Takes a colon with the white space and comments around it, or else nothing.
  bool take_colon() {
    const std::string_view before = rest_;
    skip_space_and_comments();
    if (!rest_.starts_with(':')) {
      rest_ = before;
      return false;
    }
    rest_.remove_prefix(1);
    skip_space_and_comments();
    return true;
  }

  // Minutes or seconds.
  std::optional<int> take_sixtieths() { return parse_integer<int>(take_digits(2)); }

  bool take_name() {
    const std::string_view word = take_while(is_letter);
    if (const auto month = position_in(kMonths, word)) {
      // A name before the day may have been a weekday, such as the Spanish "mar".
      if (month_ && (time_ || year_)) return false;
      month_ = month;
      return true;
    }
    if (position_in(kWeekdays, word)) return true;
    if (time_ && equal_ignoring_case(word, "PM") && *time_ < chrono::hours(12)) {
      *time_ += chrono::hours(12);
    }
    if (const auto zone = offset_of_zone(word); zone && !has_offset_) zone_ = zone;
    // Any other word is taken for a zone or a weekday.
    return time_ || before_numbers();
  }

  // -0500 and -05:00, and the -5 or -EST of some early software.
  bool take_offset() {
    const int sign = rest_.front() == '-' ? -1 : 1;
    rest_.remove_prefix(1);
    const std::string_view digits = take_while(is_digit);
    if (digits.empty()) return !rest_.empty() && is_letter(rest_.front());
    if (digits.size() > 4 || has_offset_) return false;
    has_offset_ = true;
    int hours = parse_integer<int>(digits).value_or(0);
    std::optional<int> minutes = 0;
    if (digits.size() > 2) {
      minutes = hours % 100;
      hours /= 100;
    } else if (take_colon()) {
      minutes = take_sixtieths();
    }
    if (!minutes) return false;
    zone_ = sign * (chrono::hours(hours) + chrono::minutes(*minutes));
    return true;
  }

  bool take_comment() {
    std::size_t depth = 0;
    for (std::size_t i = 0; i < rest_.size(); ++i) {
      if (rest_[i] == '\\') {
        ++i;
      } else if (rest_[i] == '(') {
        ++depth;
      } else if (rest_[i] == ')') {
        --depth;
        if (depth > 0) continue;
        rest_.remove_prefix(i + 1);
        return true;
      }
    }
    return false;
  }

  void skip_space_and_comments() {
    take_while(is_space);
    while (rest_.starts_with('(') && take_comment()) take_while(is_space);
  }

  std::string_view take_digits(std::size_t at_most) {
    const std::string_view start = rest_.substr(0, at_most);
    const std::string_view digits(start.begin(), std::ranges::find_if_not(start, is_digit));
    rest_.remove_prefix(digits.size());
    return digits;
  }

  std::string_view take_while(bool (*belongs)(char)) {
    const std::string_view taken(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
  std::optional<unsigned> day_;
  std::optional<unsigned> month_;
  std::optional<int> year_;
  std::optional<chrono::seconds> time_;
  std::optional<chrono::minutes> zone_;
  bool has_offset_ = false;
  bool has_year_last_ = false;
};

// Makes "4 march 1996 REST" of "1996/03/04 REST" or "1996-03-04TREST". It is empty for any other
// text.
std::string with_day_first(std::string_view text) {
  constexpr std::size_t kYearDigits = 4;
  if (text.size() <= kYearDigits || !parse_integer<unsigned>(text.substr(0, kYearDigits)))
    return {};
  const char separator = text[kYearDigits];
  if (separator != '/' && separator != '-' && separator != '.') return {};
  const std::string_view year = take_until(text, separator);
  const auto month = parse_integer<unsigned>(take_until(text, separator)).value_or(0);
  if (month < 1 || month > kMonths.size()) return {};
  const std::string_view day(text.begin(), std::ranges::find_if_not(text, is_digit));
  text.remove_prefix(day.size());
  if (text.starts_with('T')) text.remove_prefix(1);
  return fmt::format("{} {} {} {}", day, kMonths[month - 1], year, text);
}

std::optional<WrittenDate> parse_with_time(std::string_view text) {
  if (const auto date = DateParser(text).parse(); date && date->has_time) return date;
  // To innd, a parenthesis in the weekday opens no comment.
  const auto date = DateParser({std::ranges::find_if(text, is_digit), text.end()}).parse();
  return date && date->has_time ? date : std::nullopt;
}

}  // namespace

std::optional<chrono::sys_seconds> parse_date(std::string_view text) {
  const std::optional<WrittenDate> date = parse_with_time(text);
  if (!date) return std::nullopt;
  return chrono::sys_seconds(date->time.time_since_epoch()) -
         date->zone.value_or(chrono::minutes());
}

bool innd_reads_date(std::string_view text) { return DateParser(text).is_read_by_innd(); }

std::optional<WrittenDate> parse_written_date(std::string_view text) {
  if (const auto date = DateParser(with_day_first(text)).parse()) return date;
  if (const auto date = parse_with_time(text)) return date;
  return DateParser(text).parse();
}

std::string format_date(const WrittenDate& date) {
  const auto minutes = date.zone.value_or(chrono::minutes()).count();
  // RFC 5322 has -0000 for a zone that is not known.
  return fmt::format(
      "{:%a, %d %b %Y %H:%M:%S} {}{:02}{:02}", fmt::gmtime(date.time.time_since_epoch().count()),
      !date.zone || minutes < 0 ? '-' : '+', std::abs(minutes) / 60, std::abs(minutes) % 60);
}

}  // namespace ringfeed::importer

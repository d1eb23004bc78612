#include "feeder/import/formats/separators.h"

#include <algorithm>
#include <array>

#include "common/text.h"

namespace ringfeed::importer {
namespace {

constexpr std::size_t kMaxSeparatorLine = 1024;
constexpr std::size_t kLongNumber = 10;  // digits
constexpr std::size_t kGitHash = 40;     // digits, at least

bool is_number(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

bool has_time_of_day(std::string_view line) {
  for (std::size_t i = 1; i + 2 < line.size(); ++i) {
    if (line[i] == ':' && is_digit(line[i - 1]) && is_digit(line[i + 1]) && is_digit(line[i + 2])) {
      return true;
    }
  }
  return false;
}

Separator form_after_from(std::string_view rest) {
  if (rest.empty() || rest == "-") return Separator::bare;
  if (const auto digits = rest.substr(rest.starts_with('-') ? 1 : 0); is_number(digits)) {
    return digits.size() >= kLongNumber ? Separator::long_number : Separator::short_number;
  }
  if (rest.ends_with(" Mon Sep 17 00:00:00 2001") &&
      rest.find_first_not_of("0123456789abcdef") >= kGitHash) {
    return Separator::git;
  }
  return has_time_of_day(rest) ? Separator::dated : Separator::other_from;
}

bool is_banner(std::string_view line) {
  const std::string_view first = take_word(line);
  if (first != "Article" && first != "Article:") return false;
  if (!is_number(take_word(line)) || take_word(line) != "of") return false;
  const std::string_view group = take_word(line);
  return !group.empty() && trim(line).empty() && (first.ends_with(':') || group.ends_with(':'));
}

}  // namespace

Separator separator_of(std::string_view line) {
  if (line.starts_with(kFrom)) {
    return form_after_from(trim(line.substr(kFrom.size(), kMaxSeparatorLine)));
  }
  if (line.starts_with("Article") && is_banner(line)) return Separator::banner;
  if (line.ends_with('\n')) line.remove_suffix(line.ends_with("\r\n") ? 2 : 1);
  if (line == "-----------") return Separator::dashes;
  return line == "\1\1\1\1" ? Separator::mmdf : Separator::none;
}

bool is_quoted_from(std::string_view line) {
  const std::size_t quotes = std::min(line.find_first_not_of('>'), line.size());
  return quotes > 0 && line.substr(quotes).starts_with(kFrom);
}

bool announces_quotation(std::string_view line) {
  if (trim(line).ends_with(':')) return true;
  if (line.find("--") == std::string_view::npos) return false;
  const std::string text = lower_case(line);
  constexpr std::array kWords{"forward", "original", "begin", "included", "cut here"};
  return text.find("end ") == std::string::npos &&
         std::ranges::any_of(kWords, [&](auto word) { return text.find(word) != text.npos; });
}

}  // namespace ringfeed::importer

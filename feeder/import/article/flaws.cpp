#include "feeder/import/article/flaws.h"

#include <algorithm>
#include <utility>

#include "common/text.h"
#include "feeder/import/article/date.h"
#include "feeder/import/article/syntax.h"

namespace ringfeed::importer {
namespace {

constexpr Duration kDefaultArtcutoff = 10 * 24h;
constexpr std::size_t kDefaultMaxartsize = 1'000'000;

constexpr auto kRequired = std::to_array<std::pair<std::string_view, Flaw>>({
    {"Path", Flaw::no_path},
    {"From", Flaw::no_from},
    {"Subject", Flaw::no_subject},
    {"Date", Flaw::no_date},
    {"Message-ID", Flaw::no_message_id},
    {"Newsgroups", Flaw::invalid_newsgroups},
});

void check_presence(const Headers& headers, Flaws& flaws) {
  for (const auto& [name, if_missing] : kRequired) {
    bool is_present = false;
    for (const Header& header : headers.all()) {
      // A blank before the first header becomes a part of its name.
      if (!header.is(name) || is_space(header.text.front())) continue;
      if (is_present) flaws.add(Flaw::repeated_header);
      is_present |= header.is_well_formed() ? !header.raw_value().empty() : !header.value.empty();
    }
    if (!is_present) flaws.add(if_missing);
  }
}

void check_message_id(const Header& header, Flaws& flaws) {
  const std::string_view id = bracketed_id(header.value);
  if (!is_valid_message_id(id)) {
    flaws.add(Flaw::invalid_id);
  } else if (id != header.value || header.text.find('\n') != std::string_view::npos) {
    flaws.add(Flaw::text_beside_id);
  }
}

// For a date that innd cannot read.
Flaw flaw_of_date(std::string_view text) {
  const std::optional<WrittenDate> date = parse_written_date(text);
  if (!date) return Flaw::unreadable_date;
  if (!date->has_time) return Flaw::date_without_time;
  const auto* const day = std::ranges::find_if(text, is_digit);
  const std::string_view after_day(std::find_if_not(day, text.end(), is_digit), text.end());
  if (after_day.size() > 1 && after_day[0] == '-' && is_letter(after_day[1])) {
    return Flaw::b_news_date;
  }
  return date->has_year_last ? Flaw::ctime_date : Flaw::unreadable_date;
}

void check_dates(const Headers& headers, Flaws& flaws) {
  const Header* date = headers.find("Date");
  const Header* injected = headers.find("Injection-Date");
  if (date != nullptr && !innd_reads_date(date->value)) flaws.add(flaw_of_date(date->value));
  if (injected != nullptr && !innd_reads_date(injected->value)) {
    flaws.add(Flaw::unreadable_injection_date);
  }
}

void check_distribution(const Header& header, Flaws& flaws) {
  if (header.is_well_formed() && header.raw_value().starts_with(',')) {
    flaws.add(Flaw::invalid_distribution);
  }
  if (header.value == "local") flaws.add(Flaw::local_distribution);
}

}  // namespace

bool Flaws::has_any_for(Remedy remedy) const {
  return std::ranges::any_of(
      kFlawTable, [&](const FlawKind& kind) { return kind.remedy == remedy && has(kind.flaw); });
}

bool is_required(const Header& header) {
  return std::ranges::any_of(kRequired, [&](const auto& each) { return header.is(each.first); });
}

Flaws find_flaws(std::string_view wire, const Headers& headers, Duration age) {
  Flaws flaws;
  check_presence(headers, flaws);
  if (flaws.has(Flaw::no_message_id) && headers.find("Article-I.D.") != nullptr) {
    flaws.add(Flaw::early_b_news);
  }
  if (!std::ranges::all_of(headers.all(), &Header::is_well_formed)) {
    flaws.add(Flaw::malformed_header);
  }
  if (!headers.has_empty_line()) flaws.add(Flaw::no_empty_line);
  if (const Header* id = headers.find("Message-ID")) check_message_id(*id, flaws);
  check_dates(headers, flaws);
  if (age > kDefaultArtcutoff) flaws.add(Flaw::too_old);
  const std::string_view groups = headers.value_of("Newsgroups");
  if (groups.find(':') != std::string_view::npos || valid_newsgroups(groups).empty()) {
    flaws.add(Flaw::invalid_newsgroups);
  }
  if (const Header* header = headers.find("Distribution")) check_distribution(*header, flaws);
  if (wire.find('\0') != std::string_view::npos) flaws.add(Flaw::nul);
  if (wire.size() > kDefaultMaxartsize) flaws.add(Flaw::too_large);
  return flaws;
}

}  // namespace ringfeed::importer

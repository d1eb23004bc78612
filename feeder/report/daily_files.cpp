#include "feeder/report/daily_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "common/files.h"
#include "common/log.h"
#include "common/text.h"
#include "feeder/report/counters.h"

namespace ringfeed::report {
namespace {

constexpr unsigned kDayFileVersion = 1;
constexpr ByteSize kMaxDayFile{64 * kMiB};

Result<std::vector<std::string>> list_days(const std::string& folder) {
  auto names = list_folder(folder);
  if (!names) return names;
  std::erase_if(*names, [](const std::string& name) {
    return name.size() != day_of({}).size() ||
           name.find_first_not_of("0123456789-") != std::string::npos;
  });
  return names;
}

// A name that this release does not know is passed over.
std::optional<peer::Counters> parse_counters(std::string_view words) {
  if (trim(words).empty()) return std::nullopt;
  peer::Counters counters;
  for (std::string_view name = take_word(words); !name.empty(); name = take_word(words)) {
    const auto value = parse_integer<std::uint64_t>(take_word(words));
    if (!value) return std::nullopt;
    const auto* field = std::ranges::find(kCounterFields, name, &CounterField::name);
    if (field != kCounterFields.end()) counters.*field->member = *value;
  }
  return counters;
}

Result<TotalsByPeer> read_day(const std::string& path) {
  TotalsByPeer totals;
  const auto file = read_file(path, kMaxDayFile);
  if (!file && file.error().kind == ErrorKind::not_found) return totals;
  if (!file) return file.error();
  std::string_view text = *file;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = take_until(text, '\n');
    const std::string_view name = take_word(line);
    const auto version = parse_integer<unsigned>(trim(line));
    if (number == 1 && name == "version" && version) {
      if (*version <= kDayFileVersion) continue;
      return Error{fmt::format("{}: it has format version {}; use the newer ringfeed that wrote it",
                               path, *version)};
    }
    if (const auto counters = parse_counters(line)) {
      add(totals[std::string(name)], *counters);
    } else {
      log::warning("ME {}:{}: this line of totals is damaged, and is left out", path, number);
    }
  }
  return totals;
}

std::string day_text(const TotalsByPeer& totals) {
  std::string text = fmt::format("version {}\n", kDayFileVersion);
  for (const auto& [name, counters] : totals) {
    text += name;
    for (const CounterField& field : kCounterFields) {
      text += fmt::format(" {} {}", field.name, counters.*field.member);
    }
    text += '\n';
  }
  return text;
}

// It goes by their number and not by their age, so that a wrong clock cannot remove them all.
void remove_oldest_days(const std::string& folder) {
  const auto days = list_days(folder);
  for (std::size_t i = 0; days && i + kDaysKept < days->size(); ++i) {
    ::unlink(join_path(folder, (*days)[i]).c_str());
  }
}

}  // namespace

std::string day_of(Instant time) {
  const std::chrono::year_month_day date(std::chrono::floor<std::chrono::days>(time));
  return fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
}

Result<> add_to_day(const std::string& folder, const std::string& day, const TotalsByPeer& more) {
  const std::string path = join_path(folder, day);
  auto totals = read_day(path);
  if (!totals) return totals.error();
  const bool is_new_day = totals->empty();
  for (const auto& [name, counters] : more) add((*totals)[name], counters);
  if (auto made = make_directories(folder); !made) return made;
  if (auto saved = replace_file(path, day_text(*totals), Durability::cached); !saved) return saved;
  if (is_new_day) remove_oldest_days(folder);
  return {};
}

Result<TotalsByDay> read_days(const std::string& folder, Instant now) {
  const auto days = list_days(folder);
  if (!days) return days.error();
  TotalsByDay all;
  for (const std::string& day : *days) {
    if (day <= day_of(now - kDaysKept * 24h)) continue;
    auto totals = read_day(join_path(folder, day));
    if (!totals) return totals.error();
    all[day] = std::move(*totals);
  }
  return all;
}

}  // namespace ringfeed::report

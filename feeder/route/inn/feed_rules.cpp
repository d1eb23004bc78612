#include "feeder/route/inn/feed_rules.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/text.h"
#include "feeder/config/keys/values.h"
#include "feeder/route/inn/header_lists.h"

namespace ringfeed::route {
namespace {

// innd keeps empty items, so a list of only a comma is not the same as none.
std::vector<std::string> split_field(std::string_view field, char separator) {
  std::vector<std::string> items;
  const bool ends_with_empty_item = field.ends_with(separator);
  while (!field.empty()) items.emplace_back(take_until(field, separator));
  if (ends_with_empty_item) items.emplace_back();
  return items;
}

// innd takes white space or an unknown variable for part of a pattern, which then matches nothing.
// An exclusion with such a slip excludes nothing, and that cannot be what was meant.
Result<> check_spelling(std::string_view fields) {
  if (std::ranges::any_of(fields, is_space)) {
    return Error{"there is white space within the entry, which innd does not skip; remove it"};
  }
  if (const std::size_t at = fields.find('$'); at != std::string_view::npos) {
    const std::string_view name = fields.substr(at, fields.find_first_of(",:/", at) - at);
    return Error{
        fmt::format("{} is not expanded; define it above the entry, and do not use it "
                    "within another variable",
                    name)};
  }
  return {};
}

Error cannot_be_checked(std::string_view flag, std::string_view reason) {
  return {
      fmt::format("the flag {} cannot be applied to stored articles, since {}; to send without "
                  "that limit, take it out of the file for the moment (innd need not reload)",
                  flag, reason)};
}

Error invalid_flag(std::string_view flag) {
  return {fmt::format("the flag {} is not understood; see newsfeeds(5)", flag)};
}

Result<> parse_checks(std::string_view flag, const config::InnSite& site, FeedRules& rules) {
  for (const char letter : flag.substr(1)) {
    switch (letter) {
      case 'c':
        rules.control = ControlMessages::excluded;
        break;
      case 'C':
        rules.control = ControlMessages::only;
        break;
      case 'd':
        rules.needs_distribution = true;
        break;
      case 'e':
        rules.needs_known_groups = true;
        break;
      case 'f':
        // Without dontrejectfiltered, an article that a filter rejects is never stored.
        if (!site.dontrejectfiltered) break;
        return cannot_be_checked("Af", "they do not show what the filters said");
      case 'j':
        rules.takes_unknown_groups = true;
        break;
      case 'o':
        return cannot_be_checked("Ao", "they do not show whether overview was stored");
      case 'O':
        rules.takes_unknown_origin = true;
        break;
      case 'p':
        rules.ignores_name_in_path = true;
        break;
      default:
        return invalid_flag(flag);
    }
  }
  return {};
}

// A number that does not fit innd's own variable is refused, since it would have wrapped around.
template <class InndInteger>
Result<> parse_limit(std::string_view flag, std::uint64_t if_absent, std::uint64_t& limit) {
  if (flag.size() == 1) {
    limit = if_absent;
    return {};
  }
  const auto number = parse_integer<InndInteger>(flag.substr(1));
  if (!number || !is_digit(flag[1])) return invalid_flag(flag);
  limit = *number;
  return {};
}

Result<> parse_feed_flag(std::string_view flag, const config::InnSite& site, FeedRules& rules) {
  const std::string_view value = flag.substr(1);
  switch (flag.front()) {
    case '<':
      return parse_limit<std::int64_t>(flag, rules.max_bytes, rules.max_bytes);
    case '>':
      return parse_limit<std::int64_t>(flag, rules.min_bytes, rules.min_bytes);
    case 'A':
      return parse_checks(flag, site, rules);
    case 'C':
      return parse_limit<std::int32_t>(flag, 2, rules.max_crosspost_cost);
    case 'G':
      return parse_limit<std::int32_t>(flag, 1, rules.max_groups);
    case 'U':
      return parse_limit<std::int32_t>(flag, 1, rules.max_followups);
    case 'H':
      // innd adds its name to Path only if the name is not already first there.
      return cannot_be_checked("H", "their Path does not show how many hops they arrived with");
    case 'N':
      if (value.find_first_not_of("mu") != std::string_view::npos) return invalid_flag(flag);
      rules.only_moderated |= value.find('m') != std::string_view::npos;
      rules.only_unmoderated |= value.find('u') != std::string_view::npos;
      return {};
    case 'O':
      rules.originators = split_field(value, '/');
      if (rules.originators.empty()) return invalid_flag(flag);
      return {};
    case 'Q': {
      const auto ranges = config::parse_hashfeed(value);
      if (!ranges || ranges->empty()) return invalid_flag(flag);
      rules.hashfeed.push_back(ranges->front());
      return {};
    }
    default:
      // These say how articles are passed on, and not which.
      if (std::string_view("BFIPSTW").find(flag.front()) != std::string_view::npos) return {};
      return invalid_flag(flag);
  }
}

// innd looks at Path before it adds its own names, and every stored article has them. In moving
// pathcluster to the front, it may also leave an empty entry behind.
bool is_added_to_path(std::string_view name, const config::InnSite& site) {
  if (name.empty()) return !site.pathcluster.empty();
  for (const std::string& own : {site.pathhost, site.pathalias, site.pathcluster}) {
    for (const std::string_view entry : split_path(own)) {
      if (equal_ignoring_case(name, entry)) return true;
    }
  }
  return false;
}

Result<> check_path_names(const FeedRules& rules, const config::InnSite& site) {
  std::vector<std::string> names = rules.exclusions;
  if (!rules.ignores_name_in_path) names.push_back(rules.name);
  for (const std::string& name : names) {
    if (!is_added_to_path(name, site)) continue;
    if (name.empty()) {
      return Error{
          "one of the exclusions is empty, and with pathcluster a stored Path does not show "
          "whether it matched; remove the spare comma"};
    }
    return Error{fmt::format(
        "the entry excludes articles that came through {}, but this server has added that name "
        "to every stored Path; to send without that limit, take the name out of the file for "
        "the moment, or add Ap if it is the entry's own (innd need not reload)",
        name)};
  }
  return {};
}

// Reads "NAME[/EXCLUSIONS]" and "PATTERNS[/DISTRIBUTIONS]".
FeedRules parse_lists(std::string_view names, std::string_view subscription) {
  FeedRules rules;
  rules.name = take_until(names, '/');
  rules.exclusions = split_field(names, ',');
  rules.patterns = split_field(take_until(subscription, '/'), ',');
  rules.distributions = split_field(subscription, ',');
  return rules;
}

}  // namespace

Result<FeedRules> parse_feed_rules(std::string_view entry, const config::InnSite& site) {
  const std::string_view names = take_until(entry, ':');
  const std::string_view subscription = take_until(entry, ':');
  const std::string_view flags = take_until(entry, ':');
  for (const std::string_view field : {names, subscription, flags}) {
    if (auto spelt = check_spelling(field); !spelt) return spelt.error();
  }
  FeedRules rules = parse_lists(names, subscription);
  for (const std::string& flag : split_field(flags, ',')) {
    if (flag.empty()) continue;
    if (auto parsed = parse_feed_flag(flag, site, rules); !parsed) return parsed.error();
  }
  if (auto checked = check_path_names(rules, site); !checked) return checked.error();
  return rules;
}

Result<FeedRules> parse_me_entry(std::string_view entry, const config::InnSite& site) {
  const std::string_view names = take_until(entry, ':');
  const std::string_view subscription = take_until(entry, ':');
  const std::string_view patterns = subscription.substr(0, subscription.find('/'));
  if (auto spelt = check_spelling(patterns); !spelt) return spelt.error();
  FeedRules rules = parse_lists(names, subscription);
  rules.ignores_name_in_path = true;
  // With no pathhost, any of them may be the name that innd has found for itself.
  std::erase_if(rules.exclusions, [&](const std::string& name) {
    return site.pathhost.empty() || is_added_to_path(name, site);
  });
  return rules;
}

}  // namespace ringfeed::route

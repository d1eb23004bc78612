#include "feeder/config/newsfeeds.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "common/path.h"
#include "common/text.h"
#include "feeder/config/keys/values.h"

namespace ringfeed::config {
namespace {

using NewsfeedsVariables = std::map<std::string, std::string, std::less<>>;

// A line that repeats a long variable could otherwise fill the memory.
constexpr std::size_t kMaxExpandedBytes = 64 * kKiB;

// A ! or @ that stands before a variable is repeated for each item of its value.
void append_value(std::string_view value, std::string& expanded) {
  const bool has_prefix = expanded.ends_with('!') || expanded.ends_with('@');
  const char prefix = has_prefix ? expanded.back() : '\0';
  for (const char c : value) {
    expanded += c;
    if (c == ',' && has_prefix) expanded += prefix;
  }
}

std::string expand_variables(std::string_view text, const NewsfeedsVariables& variables) {
  const auto ends_name = [](char c) { return !is_digit(c) && !is_letter(c); };
  std::string expanded;
  for (auto at = text.find('$'); at != std::string_view::npos; at = text.find('$')) {
    expanded += text.substr(0, at);
    text.remove_prefix(at + 1);
    const auto found =
        variables.find(std::string_view(text.begin(), std::ranges::find_if(text, ends_name)));
    if (found == variables.end() || expanded.size() + found->second.size() > kMaxExpandedBytes) {
      expanded += '$';
    } else {
      append_value(found->second, expanded);
      text.remove_prefix(found->first.size());
    }
  }
  return expanded.append(text);
}

// Removes one line from `text`, joined with its continuation lines, and adds their number to
// `lines_taken`. As in innd, a backslash also joins across blank lines.
std::string take_logical_line(std::string_view& text, std::size_t& lines_taken) {
  std::string line;
  for (;;) {
    const std::string_view part = trim(take_until(text, '\n'));
    ++lines_taken;
    if (part.empty() && !line.empty() && !text.empty()) continue;
    line += part;
    if (!line.ends_with('\\')) return line;
    line.pop_back();
  }
}

// As find_config_file(), for a feeder that innd starts. Its current directory is patharticles.
std::string config_file_of(const Options& options, const InnSite& site) {
  const std::string name = options.config_file.value_or("innfeed.conf");
  std::string in_pathetc = join_path(site.pathetc, name);
  std::string in_articles = join_path(site.patharticles, name);
  const bool is_in_articles =
      name.starts_with("./") || (!exists(in_pathetc) && exists(in_articles));
  return is_in_articles ? in_articles : in_pathetc;
}

std::optional<FeederCommand> parse_feeder_command(std::string_view command, const InnSite& site) {
  const auto words = split_command(command).value_or(std::vector<std::string>());
  const auto is_feeder = [&](const std::string& word) {
    const std::string name = name_of(word);
    return name == "ringfeed" || name == "innfeed" || name == "startinnfeed" ||
           (&word == words.data() && name.starts_with("ringfeed"));
  };
  const auto program = std::ranges::find_if(words, is_feeder);
  if (program == words.end()) return std::nullopt;
  // The feeder's arguments end at the first pipe, redirection or other shell operator.
  const auto shell_syntax = std::find_if(program, words.end(), [](const std::string& word) {
    return word.find_first_of("|;&<>") != std::string::npos && word.find(' ') == std::string::npos;
  });

  FeederCommand feeder{.is_innfeed = name_of(*program).ends_with("innfeed")};
  const auto parsed = parse_arguments({program + 1, std::max(shell_syntax, program + 1)});
  if (parsed) {
    feeder.options = *parsed;
  } else {
    feeder.flag_error = parsed.error().message;
    // Even among invalid flags, -c tells which feeder the entry is for.
    const auto flag = std::find(program, shell_syntax, "-c");
    if (shell_syntax - flag > 1) feeder.options.config_file = flag[1];
  }
  feeder.options.config_file = config_file_of(feeder.options, site);
  return feeder;
}

// Parses "NAME[/EXCLUSIONS]:PATTERNS:FLAGS:PARAMETER".
std::optional<NewsfeedsEntry> parse_entry(std::string_view line, const InnSite& site) {
  if (std::ranges::count(line, ':') < 3) return std::nullopt;
  std::string_view name_and_exclusions = take_until(line, ':');
  NewsfeedsEntry entry{.name = std::string(trim(take_until(name_and_exclusions, '/')))};
  if (entry.name.empty() || entry.name == "ME") return std::nullopt;
  take_until(line, ':');
  std::string_view spill_name = entry.name;
  for (std::string_view flags = take_until(line, ':'); !flags.empty();) {
    const std::string_view flag = trim(take_until(flags, ','));
    if (flag.size() < 2) continue;
    if (flag[0] == 'T') entry.type = FeedType{flag[1]};
    if (flag[0] == 'W') entry.items = flag.substr(1);
    if (flag[0] == 'F') spill_name = flag.substr(1);
  }
  entry.parameter = trim(line);
  if (entry.runs_a_command()) entry.feeder = parse_feeder_command(entry.parameter, site);
  if (entry.type == FeedType::channel || entry.type == FeedType::exploder) {
    entry.spill_file = join_path(site.pathoutgoing, spill_name);
  }
  return entry;
}

}  // namespace

bool NewsfeedsEntry::funnels_into(const NewsfeedsEntry& target) const {
  return type == FeedType::funnel && equal_ignoring_case(parameter, target.name);
}

std::vector<NewsfeedsLine> split_newsfeeds(std::string_view text, std::string_view path) {
  std::vector<NewsfeedsLine> lines;
  NewsfeedsVariables variables;
  for (std::size_t lines_taken = 0; !text.empty();) {
    const std::size_t number = lines_taken + 1;
    const std::string line = take_logical_line(text, lines_taken);
    if (line.empty() || line.starts_with('#')) continue;
    if (const std::size_t equals = line.find('='); line[0] == '$' && equals < line.find(':')) {
      // innd drops all white space from a value, and expands no variable in it.
      std::string value = line.substr(equals + 1);
      std::erase_if(value, is_space);
      if (equals > 1) variables[line.substr(1, equals - 1)] = std::move(value);
    } else {
      lines.push_back({fmt::format("{}:{}", path, number), expand_variables(line, variables)});
    }
  }
  return lines;
}

std::vector<NewsfeedsEntry> parse_newsfeeds(std::string_view text, std::string_view path,
                                            const InnSite& site) {
  std::vector<NewsfeedsEntry> entries;
  for (NewsfeedsLine& line : split_newsfeeds(text, path)) {
    if (auto entry = parse_entry(line.text, site)) {
      entry->place = std::move(line.place);
      entries.push_back(std::move(*entry));
    }
  }
  return entries;
}

std::vector<NewsfeedsEntry> find_own_entries(const std::vector<NewsfeedsEntry>& entries,
                                             const std::string& config_file,
                                             const std::vector<std::string>& peers) {
  std::vector<NewsfeedsEntry> own;
  std::ranges::copy_if(entries, std::back_inserter(own), [&](const auto& entry) {
    return entry.feeder && is_same_file(*entry.feeder->options.config_file, config_file);
  });
  if (!own.empty()) return own;

  const std::set<std::string_view> names(peers.begin(), peers.end());
  std::set<std::string> targets;
  for (const NewsfeedsEntry& entry : entries) {
    if (entry.type == FeedType::funnel && names.contains(entry.name)) {
      targets.insert(lower_case(entry.parameter));
    }
  }
  std::ranges::copy_if(entries, std::back_inserter(own), [&](const auto& entry) {
    return !entry.feeder && targets.contains(lower_case(entry.name));
  });
  return own;
}

}  // namespace ringfeed::config

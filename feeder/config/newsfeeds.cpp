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

constexpr std::size_t kMaxVariableNameBytes = 31;

bool is_space_or_tab(char c) { return c == ' ' || c == '\t'; }

std::string_view leading_variable_name(std::string_view text) {
  const auto ends_name = [](char c) { return !is_digit(c) && !is_letter(c); };
  return {text.begin(), std::ranges::find_if(text, ends_name)};
}

// Returns false if the line is no definition. innd drops spaces and tabs from the value. Only its
// later versions expand a variable there, so such a $ stays, for the caller to object to.
bool define_variable(std::string_view line, NewsfeedsVariables& variables) {
  if (!line.starts_with('$')) return false;
  const std::string_view name = leading_variable_name(line.substr(1));
  line.remove_prefix(1 + name.size());
  if (name.size() > kMaxVariableNameBytes || line.size() < 2 || line[0] != '=') return false;
  std::string value(line.substr(1));
  std::erase_if(value, is_space_or_tab);
  variables[std::string(name)] = std::move(value);
  return true;
}

// A ! or @ at the end of `before` is repeated for each item of the value.
void append_value(std::string_view before, std::string_view value, std::string& expanded) {
  const bool has_prefix = before.ends_with('!') || before.ends_with('@');
  for (const char c : value) {
    expanded += c;
    if (c == ',' && has_prefix) expanded += before.back();
  }
}

std::string expand_variables(std::string_view text, const NewsfeedsVariables& variables) {
  std::string expanded;
  for (auto at = text.find('$'); at != std::string_view::npos; at = text.find('$')) {
    const std::string_view before = take_until(text, '$');
    expanded += before;
    const auto found = variables.find(leading_variable_name(text));
    if (found == variables.end() || expanded.size() + found->second.size() > kMaxExpandedBytes) {
      expanded += '$';
    } else {
      append_value(before, found->second, expanded);
      text.remove_prefix(found->first.size());
    }
  }
  return expanded.append(text);
}

// Removes one line from `text`, joined with its continuation lines, and adds their number to
// `lines_taken`. As in innd, only a backslash directly before the LF joins, even in a comment, and
// it takes with it all the white space that follows, blank lines included.
std::string take_logical_line(std::string_view& text, std::size_t& lines_taken) {
  std::string line;
  for (;;) {
    const std::size_t length = text.size();
    const std::string_view part = take_until(text, '\n');
    ++lines_taken;
    line += part;
    if (!part.ends_with('\\') || part.size() == length) break;
    line.pop_back();
    for (; !text.empty() && is_space(text.front()); text.remove_prefix(1)) {
      lines_taken += text.front() == '\n' ? 1 : 0;
    }
  }
  while (!line.empty() && is_space_or_tab(line.back())) line.pop_back();
  return line;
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
  return type == FeedType::funnel && target_place == target.place;
}

std::vector<NewsfeedsLine> split_newsfeeds(std::string_view text, std::string_view path) {
  std::vector<NewsfeedsLine> lines;
  NewsfeedsVariables variables;
  text = text.substr(0, text.find('\0'));  // innd reads no further
  for (std::size_t lines_taken = 0; !text.empty();) {
    const std::size_t number = lines_taken + 1;
    const std::string line = take_logical_line(text, lines_taken);
    if (line.empty() || line.starts_with('#')) continue;
    if (define_variable(line, variables)) continue;
    lines.push_back({fmt::format("{}:{}", path, number), expand_variables(line, variables)});
  }
  return lines;
}

std::vector<NewsfeedsEntry> parse_newsfeeds(std::string_view text, std::string_view path,
                                            const InnSite& site) {
  std::vector<NewsfeedsEntry> entries;
  std::map<std::string, std::string> first_places;  // by name, in lower case
  for (NewsfeedsLine& line : split_newsfeeds(text, path)) {
    if (auto entry = parse_entry(line.text, site)) {
      // To innd, any white space around the name is part of it.
      first_places.emplace(lower_case(line.text.substr(0, line.text.find_first_of("/:"))),
                           line.place);
      entry->place = std::move(line.place);
      entries.push_back(std::move(*entry));
    }
  }
  for (NewsfeedsEntry& entry : entries) {
    if (entry.type != FeedType::funnel) continue;
    const auto target = first_places.find(lower_case(entry.parameter));
    if (target != first_places.end()) entry.target_place = target->second;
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
      targets.insert(entry.target_place);
    }
  }
  std::ranges::copy_if(entries, std::back_inserter(own), [&](const auto& entry) {
    const bool passes_nothing_on = entry.type == FeedType::funnel || entry.type == FeedType::log;
    return !entry.feeder && !passes_nothing_on && targets.contains(entry.place);
  });
  return own;
}

}  // namespace ringfeed::config

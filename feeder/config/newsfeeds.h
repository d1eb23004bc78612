// Reads INN's newsfeeds, to learn how innd runs its feeders: with which flags, which spill files
// and which peers. Checking the file is innd's job, so an entry that cannot be parsed is skipped
// without a message. Which articles an entry takes is the subject of route/inn/feed_rules.h. Any
// thread may call these functions.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "feeder/config/inn_site.h"
#include "feeder/config/options.h"

namespace ringfeed::config {

// The patterns that messages suggest for a new peer. They keep local groups at home.
inline constexpr std::string_view kSuggestedPatterns = "*,!junk,!control,!control.*,@local.*";

// What the T flag says, by its letter.
enum class FeedType : char {
  channel = 'c',
  exploder = 'x',
  file = 'f',
  funnel = 'm',  // an entry whose articles go to another entry
  log = 'l',
  program = 'p'
};

// A command that runs ringfeed or innfeed, directly or under a program such as INN's delayer.
struct FeederCommand {
  bool is_innfeed = false;
  Options options;         // its config_file is always set, and absolute
  std::string flag_error;  // why ringfeed would refuse these flags, or empty
};

struct NewsfeedsEntry {
  std::string place;  // "file:line"
  std::string name;
  FeedType type = FeedType::file;
  std::string items = "n";   // the letters of the W flag
  std::string parameter;     // a command, a file's name, or the entry that a funnel leads to
  std::string target_place;  // for a funnel: of the first entry with that name, as innd takes it
  std::string spill_file;    // for a channel or an exploder
  std::optional<FeederCommand> feeder;  // if the command runs ringfeed or innfeed

  bool runs_a_command() const {
    return type == FeedType::channel || type == FeedType::exploder || type == FeedType::program;
  }
  // Whether this is a Tm entry that passes its articles to `target`.
  bool funnels_into(const NewsfeedsEntry& target) const;
};

// The text of one entry as innd has it, with its continuation lines joined and its variables
// expanded.
struct NewsfeedsLine {
  std::string place;  // "file:line"
  std::string text;
};

// In these two, `path` is used only for `place`. The first also returns the ME entry, and lines
// that are not valid entries.
std::vector<NewsfeedsLine> split_newsfeeds(std::string_view text, std::string_view path);
std::vector<NewsfeedsEntry> parse_newsfeeds(std::string_view text, std::string_view path,
                                            const InnSite& site);

// Returns the entries that give a feeder its input. Normally those are the entries whose command
// runs a feeder with `config_file`. If there are none, the feeder may follow a funnel file or be
// started by a script. The result is then the entries that its peers' entries funnel into, except
// any that run some other feeder.
std::vector<NewsfeedsEntry> find_own_entries(const std::vector<NewsfeedsEntry>& entries,
                                             const std::string& config_file,
                                             const std::vector<std::string>& peers);

}  // namespace ringfeed::config

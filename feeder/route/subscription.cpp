#include "feeder/route/subscription.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/route/hashfeed.h"
#include "feeder/route/path.h"
#include "feeder/route/wildmat.h"
#include "feeder/spool/wire.h"

namespace ringfeed::route {
namespace {

using config::PeerSettings;

// Removes and returns the next item of a list that is separated by commas or white space. It is
// empty at the end of the list.
std::string_view take_item(std::string_view& list) {
  const auto is_separator = [](char c) { return c == ',' || is_space(c); };
  const auto* const start = std::find_if_not(list.begin(), list.end(), is_separator);
  const auto* const end = std::find_if(start, list.end(), is_separator);
  list = {end, list.end()};
  return {start, end};
}

// Whether the peer's name or one of its path aliases passes the test.
template <class Test>
bool any_name(const PeerSettings& peer, const Test& test) {
  const auto& aliases = peer.choice.path_aliases;
  return test(peer.name) || std::any_of(aliases.begin(), aliases.end(), test);
}

// A group named to.SITE is addressed to that site, which gets it whatever its patterns say. When
// the feeder does the routing, no other site gets it.
PatternMatch match_group(const PeerSettings& peer, std::string_view group, RoutedBy routed_by) {
  if (group.starts_with("to.")) {
    const auto addressed = [site = group.substr(3)](std::string_view name) {
      return equal_ignoring_case(name, site);
    };
    if (any_name(peer, addressed)) return PatternMatch::wanted;
    if (routed_by == RoutedBy::feeder) return PatternMatch::unwanted;
  }
  return peer.choice.newsgroups.empty() ? PatternMatch::wanted
                                        : match_list(peer.choice.newsgroups, group);
}

DropReason reason_to_drop_groups(const PeerSettings& peer, std::string_view groups,
                                 RoutedBy routed_by) {
  bool wanted = false;
  for (auto group = take_item(groups); !group.empty(); group = take_item(groups)) {
    const PatternMatch match = match_group(peer, group, routed_by);
    if (match == PatternMatch::poison) return "posted to a poisoned group";
    wanted = wanted || match == PatternMatch::wanted;
  }
  if (!wanted) return "in none of its newsgroups";
  return std::nullopt;
}

// The first entry that names the distribution decides. If none does, it is taken only if the list
// has an exclusion, as in newsfeeds.
bool takes_distribution(const std::vector<std::string>& list, std::string_view distribution) {
  bool has_exclusions = false;
  for (const std::string_view entry : list) {
    const bool excludes = entry.starts_with('!');
    if (equal_ignoring_case(entry.substr(excludes ? 1 : 0), distribution)) return !excludes;
    has_exclusions = has_exclusions || excludes;
  }
  return has_exclusions;
}

bool takes_any_distribution(const std::vector<std::string>& list, std::string_view field) {
  std::string_view distribution = take_item(field);
  if (distribution.empty()) return true;
  for (; !distribution.empty(); distribution = take_item(field)) {
    if (takes_distribution(list, distribution)) return true;
  }
  return false;
}

}  // namespace

bool needs_article(const PeerSettings& peer, RoutedBy routed_by) {
  const config::ChoiceSettings& choice = peer.choice;
  return routed_by == RoutedBy::feeder || !choice.newsgroups.empty() ||
         !choice.distributions.empty() || !choice.path_aliases.empty() ||
         choice.min_size.bytes > 0 || choice.max_size.bytes > 0;
}

DropReason reason_to_drop_id(const PeerSettings& peer, std::string_view message_id) {
  const auto& ranges = peer.choice.hashfeed;
  if (!ranges.empty() && !in_any_range(ranges, message_id)) return "outside its hashfeed";
  return std::nullopt;
}

DropReason reason_to_drop(const PeerSettings& peer, std::string_view wire, RoutedBy routed_by,
                          ByteSize rest) {
  const config::ChoiceSettings& choice = peer.choice;
  const ByteSize size{wire.size() + rest.bytes};
  if (size < choice.min_size) return "below its min-size";
  if (choice.max_size.bytes > 0 && size > choice.max_size) return "above its max-size";

  if (routed_by == RoutedBy::feeder || !choice.newsgroups.empty()) {
    if (auto drop_reason =
            reason_to_drop_groups(peer, spool::header_value(wire, "Newsgroups"), routed_by)) {
      return drop_reason;
    }
  }
  if (!choice.distributions.empty() &&
      !takes_any_distribution(choice.distributions, spool::header_value(wire, "Distribution"))) {
    return "in none of its distributions";
  }
  if (routed_by == RoutedBy::feeder || !choice.path_aliases.empty()) {
    const auto visited = [path = spool::header_value(wire, "Path")](std::string_view name) {
      return has_visited(path, name);
    };
    if (any_name(peer, visited)) return "already in Path";
  }
  return std::nullopt;
}

}  // namespace ringfeed::route

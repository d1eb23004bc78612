#include "feeder/route/inn/propagation.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/route/hashfeed.h"
#include "feeder/route/inn/filing.h"
#include "feeder/route/inn/header_lists.h"
#include "feeder/route/subscription.h"
#include "feeder/route/wildmat.h"
#include "feeder/spool/wire.h"

namespace ringfeed::route {
namespace {

using Kind = Verdict::Kind;

// To innd a CR is white space only before an LF, and a form feed or vertical tab never is.
bool starts_with_white_space(std::string_view text) {
  return text.find_first_of(" \t\n") == 0 || text.starts_with("\r\n");
}

// innd counts the commas, and does not look at the names.
std::uint64_t count_followups(std::string_view headers, std::uint64_t group_count) {
  std::string_view value = untrimmed_value(headers, "Followup-To");
  if (value.empty()) return group_count;
  if (const std::uint64_t commas = std::ranges::count(value, ','); commas > 0) return commas + 1;
  while (starts_with_white_space(value)) value.remove_prefix(1);
  const std::string_view word = value.substr(0, value.find_first_of(" \t\r\n"));
  return value.empty() || equal_ignoring_case(word, "poster") ? 0 : 1;
}

DropReason check_crossposting(const FeedRules& rules, const Filing& filing,
                              std::string_view headers) {
  if (rules.max_groups == 0 && rules.max_followups == 0 && rules.max_crosspost_cost == 0) {
    return std::nullopt;
  }
  std::uint64_t groups = newsgroups_of(headers).size();
  std::uint64_t followups = count_followups(headers, groups);
  if (filing.ignores_newsgroups()) {
    groups = 2;  // as in innd, though there is only one
    if (followups == 0) followups = groups;
  }
  const auto exceeds = [](std::uint64_t count, std::uint64_t max) {
    return max > 0 && count > max;
  };
  if (exceeds(groups, rules.max_groups)) return "posted to too many groups (G)";
  if (exceeds(followups, rules.max_followups)) return "followed up in too many groups (U)";
  if (exceeds(groups + followups * followups, rules.max_crosspost_cost)) {
    return "crossposted too widely (C)";
  }
  return std::nullopt;
}

// innd counts CRLF as two bytes, and leaves out the final dot line and any dot that starts a line.
// Only its later versions do so for the first line of the headers and the first of the body.
SizeRange size_to_innd(const StoredArticle& article) {
  std::string_view wire = article.wire;
  if (wire.empty()) {
    // A line that starts with a dot has at least four bytes.
    const SizeRange size = article.wire_size();
    return {(size.least - std::min<std::uint64_t>(size.least, 3)) / 4 * 3, size.most};
  }
  if (wire.ends_with(spool::kTerminator)) wire.remove_suffix(spool::kDotLine.size());
  const std::size_t before_body = spool::header_lines(wire).size();
  SizeRange size{wire.size() - (wire.starts_with('.') ? 1 : 0), wire.size()};
  for (auto at = wire.find("\r\n."); at != std::string_view::npos;
       at = wire.find("\r\n.", at + 1)) {
    --size.least;
    if (at != before_body) --size.most;
  }
  return size;
}

Verdict check_size(const FeedRules& rules, const StoredArticle& article) {
  if (rules.max_bytes == 0 && rules.min_bytes == 0) return {};
  const SizeRange size = size_to_innd(article);
  const std::uint64_t max = rules.max_bytes > 0 ? rules.max_bytes : size.most;
  if (size.least > max) return Verdict::withheld("too large (<)");
  if (size.most < rules.min_bytes) return Verdict::withheld("too small (>)");
  if (size.most <= max && size.least >= rules.min_bytes) return {};
  if (article.wire.empty()) return {Kind::needs_size};
  return Verdict::unknown(
      "it is at a size limit, and versions of innd count its bytes differently");
}

DropReason check_path(const FeedRules& rules, std::string_view headers) {
  if (rules.exclusions.empty() && rules.ignores_name_in_path) return std::nullopt;
  for (const std::string_view entry : split_path(untrimmed_value(headers, "Path"))) {
    const auto is_entry = [entry](std::string_view name) {
      return equal_ignoring_case(name, entry);
    };
    if (std::ranges::any_of(rules.exclusions, is_entry) ||
        (!rules.ignores_name_in_path && is_entry(rules.name))) {
      return "already in Path";
    }
  }
  return std::nullopt;
}

// innd ignores letter case, except in the first character.
bool lists_distribution(const FeedRules& rules, std::string_view distribution) {
  bool has_exclusions = false;
  for (const std::string_view item : rules.distributions) {
    const bool excludes = item.starts_with('!');
    const std::string_view name = item.substr(excludes ? 1 : 0);
    if (equal_ignoring_case(name, distribution) && name[0] == distribution[0]) return !excludes;
    has_exclusions |= excludes;
  }
  return has_exclusions;
}

DropReason check_distribution(const FeedRules& rules, std::string_view wire) {
  if (rules.distributions.empty() && !rules.needs_distribution) return std::nullopt;
  const HeaderList distributions = distributions_of(wire);
  if (distributions.empty() && rules.needs_distribution) return "without a Distribution (Ad)";
  if (distributions.empty() || rules.distributions.empty()) return std::nullopt;
  for (const std::string_view distribution : distributions) {
    if (lists_distribution(rules, distribution)) return std::nullopt;
  }
  return "in none of its distributions";
}

// Removes white space and comments, which may nest, from the front of a header's value.
std::string_view skip_comments(std::string_view value) {
  std::size_t at = 0;
  for (std::size_t depth = 0; at < value.size(); ++at) {
    if (value[at] == '(') {
      ++depth;
    } else if (depth == 0 && !starts_with_white_space(value.substr(at))) {
      break;
    } else if (value[at] == ')') {
      --depth;
    } else if (value[at] == '\\') {
      ++at;
    }
  }
  return value.substr(std::min(at, value.size()));
}

bool takes_originator(const FeedRules& rules, std::string_view wire) {
  const std::string_view injection = untrimmed_value(wire, "Injection-Info");
  const std::string_view trace = untrimmed_value(wire, "X-Trace");
  if (injection.empty() && trace.empty()) return rules.takes_unknown_origin;
  if (injection.empty() && trace.find(' ') == std::string_view::npos) return false;
  std::string_view originator = injection.empty() ? trace : skip_comments(injection);
  if (originator.empty()) return false;
  originator = originator.substr(0, originator.find_first_of(injection.empty() ? " " : "; \t\r"));

  bool is_wanted = false;
  for (std::string_view pattern : rules.originators) {
    const PatternMatch match = take_pattern_prefix(pattern);
    if (match == PatternMatch::unwanted || !matches(pattern, originator)) continue;
    if (match == PatternMatch::poison) return false;
    is_wanted = true;
  }
  return is_wanted;
}

DropReason check_headers(const FeedRules& rules, const Filing& filing, std::string_view headers) {
  if (auto reason = check_crossposting(rules, filing, headers)) return reason;
  if (auto reason = check_path(rules, headers)) return reason;
  if (auto reason = check_distribution(rules, headers)) return reason;
  if (!rules.originators.empty() && !takes_originator(rules, headers)) {
    return "from another originator (O)";
  }
  if (!rules.hashfeed.empty() &&
      !in_any_range(rules.hashfeed, spool::header_value(headers, "Message-ID"))) {
    return "outside its hashfeed (Q)";
  }
  return std::nullopt;
}

Verdict judge_for_entry(const FeedRules& rules, const Filing& filing,
                        const StoredArticle& article) {
  const Verdict by_groups = filing.selects(rules);
  if (by_groups.is(Kind::withheld)) return by_groups;
  if (auto reason = check_headers(rules, filing, article.headers))
    return Verdict::withheld(*reason);
  const Verdict by_size = check_size(rules, article);
  return by_groups.is(Kind::fed) || by_size.is(Kind::withheld) ? by_size : by_groups;
}

// Joins the verdicts of an entry and of all those after it. The peer has the article if this entry
// takes it and leads to the peer, or if this entry leaves it and the later ones deliver it.
Verdict join(const Verdict& first, bool leads_to_peer, const Verdict& later) {
  if (first.is(Kind::withheld)) return later.is(Kind::withheld) && leads_to_peer ? first : later;
  if (later.is(leads_to_peer ? Kind::fed : Kind::withheld)) return later;
  if (!first.is(Kind::fed)) return later.is(Kind::needs_size) ? later : first;
  return leads_to_peer ? first : Verdict::withheld("taken by an earlier entry with its name");
}

}  // namespace

// Conversion adds a CR to each line, a dot to some, and the final dot line.
SizeRange StoredArticle::wire_size() const {
  if (!wire.empty()) return {wire.size(), wire.size()};
  return {stored_bytes, is_native ? 2 * stored_bytes + spool::kTerminator.size() : stored_bytes};
}

Verdict judge_as_innd(const PeerEntries& peer, const Server& server, const StoredArticle& article) {
  if (article.is_native && may_have_had_bare_lf(article.headers)) {
    return Verdict::unknown("its headers may have had a bare LF, which the spool has not kept");
  }
  if (check_path(peer.me, article.headers) || check_distribution(peer.me, article.headers)) {
    return Verdict::withheld("excluded by the ME entry");
  }
  const Filing filing(server, article.headers, article.arrived);
  Verdict verdict = Verdict::withheld("in none of its newsgroups");
  for (auto entry = peer.entries.rbegin(); entry != peer.entries.rend(); ++entry) {
    verdict = join(judge_for_entry(*entry, filing, article), entry->leads_to_peer, verdict);
  }
  RINGFEED_ASSERT(article.wire.empty() || !verdict.is(Kind::needs_size));
  return verdict;
}

}  // namespace ringfeed::route

#include "feeder/route/inn/propagation.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/route/hashfeed.h"
#include "feeder/route/inn/header_lists.h"
#include "feeder/route/wildmat.h"
#include "feeder/spool/wire.h"

namespace ringfeed::route {
namespace {

// One article, as it is judged for one entry.
class Propagation {
 public:
  Propagation(const FeedRules& rules, const Active& active, const config::InnSite& site,
              std::string_view wire);

  DropReason check_groups();
  DropReason check_crossposting() const;

 private:
  void read_control_header(std::string_view control);
  void add_known_group(std::string_view group, std::string_view status);
  void add_unknown_group(std::string_view group);
  std::optional<std::string_view> status_on_arrival(std::string_view group) const;
  bool is_subscribed(std::string_view group) const;
  bool is_filed_in(std::string_view group) const {
    return std::ranges::find(filed_in_, group) != filed_in_.end();
  }

  const FeedRules& rules_;
  const Active& active_;
  const config::InnSite& site_;
  std::string_view wire_;
  HeaderList groups_;
  HeaderList filed_in_;
  std::uint64_t group_count_;
  std::uint64_t followup_count_;
  bool is_control_ = false;
  bool is_filed_as_control_ = false;
  bool changes_groups_ = false;  // an approved newgroup, rmgroup or checkgroups

  // What check_groups() has found so far.
  bool is_selected_ = false;
  bool is_poisoned_ = false;
  bool has_unknown_group_ = false;
  bool has_filed_group_ = false;
};

// innd counts the commas, and does not look at the names.
std::uint64_t count_followups(std::string_view wire, std::uint64_t group_count) {
  std::string_view value = spool::header_value(wire, "Followup-To");
  if (value.empty()) return group_count;
  const std::uint64_t commas = std::ranges::count(value, ',');
  return commas == 0 && equal_ignoring_case(take_word(value), "poster") ? 0 : commas + 1;
}

Propagation::Propagation(const FeedRules& rules, const Active& active, const config::InnSite& site,
                         std::string_view wire)
    : rules_(rules),
      active_(active),
      site_(site),
      wire_(wire),
      groups_(newsgroups_of(wire)),
      filed_in_(filed_groups_of(wire)),
      group_count_(groups_.size()),
      followup_count_(count_followups(wire, group_count_)) {
  const std::string_view control = spool::header_value(wire, "Control");
  if (!control.empty()) read_control_header(control);
}

void Propagation::read_control_header(std::string_view control) {
  const std::string verb = lower_case(take_word(control));
  const bool names_a_group = verb == "newgroup" || verb == "rmgroup";
  is_control_ = true;
  // One that mergetogroups has filed in "to" is filed in its other groups too, like any article.
  is_filed_as_control_ =
      filed_in_.size() == 1 && (is_filed_in("control") || is_filed_in("control." + verb));
  changes_groups_ =
      (names_a_group || verb == "checkgroups") && !spool::header_value(wire_, "Approved").empty();
  if (names_a_group && site_.ignorenewsgroups) {
    std::string_view argument = take_word(control);
    groups_ = {take_until(argument, ',')};
    group_count_ = 2;  // as in innd, though there is only one
    if (followup_count_ == 0) followup_count_ = group_count_;
  }
  for (std::string_view& group : groups_) {
    if (group.size() > 4 && group.ends_with(".ctl")) group.remove_suffix(4);
  }
}

// A group that Xref should name, and does not, was not carried when the article arrived, or was
// barred by incoming.conf. The Xref of a control message names none of its groups.
std::optional<std::string_view> Propagation::status_on_arrival(std::string_view group) const {
  const auto status = active_.status_of(group);
  if (!status || status->starts_with('j') || status->starts_with('x')) return status;
  const bool is_filed = is_filed_as_control_ || is_filed_in(group) ||
                        (status->starts_with('=') && is_filed_in(status->substr(1)));
  return is_filed ? status : std::nullopt;
}

bool Propagation::is_subscribed(std::string_view group) const {
  const auto status = active_.status_of(group);
  if (!status || (status->starts_with('m') ? rules_.only_unmoderated : rules_.only_moderated)) {
    return false;
  }
  return match_list(rules_.patterns, group) == PatternMatch::wanted;
}

// An alias goes by its own name, and not by that of the group that it is filed in.
void Propagation::add_known_group(std::string_view group, std::string_view status) {
  if (status.starts_with('x')) return;
  is_selected_ |= is_subscribed(group);
  has_filed_group_ |= !status.starts_with('j');
}

void Propagation::add_unknown_group(std::string_view group) {
  if (changes_groups_ || (site_.wanttrash && rules_.takes_unknown_groups)) {
    is_selected_ |= match_list(rules_.patterns, group) == PatternMatch::wanted;
  }
  has_unknown_group_ |= !changes_groups_;
  if (site_.mergetogroups && group.size() > 3 && group.starts_with("to.")) {
    is_selected_ |= equal_ignoring_case(group.substr(3), rules_.name);
    is_poisoned_ |= match_list(rules_.patterns, "to") == PatternMatch::poison;
    add_known_group("to", active_.status_of("to").value_or("x"));
  }
}

DropReason Propagation::check_groups() {
  for (const std::string_view group : groups_) {
    is_poisoned_ |= match_list(rules_.patterns, group) == PatternMatch::poison;
    if (const auto status = status_on_arrival(group)) {
      add_known_group(group, *status);
    } else {
      add_unknown_group(group);
    }
  }
  if (is_filed_as_control_) {
    is_selected_ |= is_subscribed(filed_in_.front());
  } else if (!has_filed_group_ && is_filed_in("junk")) {
    is_selected_ |= is_subscribed("junk");
  }

  if (is_poisoned_) return "posted to a poisoned group";
  if (!is_selected_) return "in none of its newsgroups";
  if (rules_.needs_known_groups && has_unknown_group_) return "posted to an unknown group (Ae)";
  if (rules_.control == ControlMessages::only && !is_control_) return "not a control message (AC)";
  if (rules_.control == ControlMessages::excluded && is_filed_as_control_) {
    return "a control message (Ac)";
  }
  return std::nullopt;
}

DropReason Propagation::check_crossposting() const {
  const auto exceeds = [](std::uint64_t count, std::uint64_t max) {
    return max > 0 && count > max;
  };
  if (exceeds(group_count_, rules_.max_groups)) return "posted to too many groups (G)";
  if (exceeds(followup_count_, rules_.max_followups)) return "followed up in too many groups (U)";
  if (exceeds(group_count_ + followup_count_ * followup_count_, rules_.max_crosspost_cost)) {
    return "crossposted too widely (C)";
  }
  return std::nullopt;
}

// innd counts CRLF as two bytes, and leaves out the final dot line and the doubled dots.
DropReason check_size(const FeedRules& rules, std::string_view wire) {
  if (rules.max_bytes == 0 && rules.min_bytes == 0) return std::nullopt;
  if (wire.ends_with(spool::kTerminator)) wire.remove_suffix(3);
  std::uint64_t bytes = wire.size();
  for (auto at = wire.find("\r\n.."); at != std::string_view::npos;
       at = wire.find("\r\n..", at + 1)) {
    --bytes;
  }
  if (rules.max_bytes > 0 && bytes > rules.max_bytes) return "too large (<)";
  if (bytes < rules.min_bytes) return "too small (>)";
  return std::nullopt;
}

DropReason check_path(const FeedRules& rules, std::string_view wire) {
  for (const std::string_view entry : path_entries_of(wire)) {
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
    } else if (depth == 0 && !is_space(value[at])) {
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
  const std::string_view injection = spool::header_value(wire, "Injection-Info");
  const std::string_view trace = spool::header_value(wire, "X-Trace");
  if (injection.empty() && trace.empty()) return rules.takes_unknown_origin;
  if (injection.empty() && trace.find(' ') == std::string_view::npos) return false;
  std::string_view originator = injection.empty() ? trace : skip_comments(injection);
  originator = originator.substr(0, originator.find_first_of(injection.empty() ? " " : "; \t\r"));

  bool is_wanted = false;
  for (const std::string_view pattern : rules.originators) {
    if (pattern.starts_with('@') && matches(pattern.substr(1), originator)) return false;
    is_wanted |= !pattern.starts_with('@') && matches(pattern, originator);
  }
  return is_wanted;
}

}  // namespace

DropReason reason_innd_withholds(const FeedRules& rules, const Active& active,
                                 const config::InnSite& site, std::string_view wire) {
  Propagation propagation(rules, active, site, wire);
  if (auto reason = propagation.check_groups()) return reason;
  if (auto reason = propagation.check_crossposting()) return reason;
  if (auto reason = check_path(rules, wire)) return reason;
  if (auto reason = check_distribution(rules, wire)) return reason;
  if (!rules.originators.empty() && !takes_originator(rules, wire)) {
    return "from another originator (O)";
  }
  if (!rules.hashfeed.empty() &&
      !in_any_range(rules.hashfeed, spool::header_value(wire, "Message-ID"))) {
    return "outside its hashfeed (Q)";
  }
  return check_size(rules, wire);
}

}  // namespace ringfeed::route

#include "feeder/route/inn/filing.h"

#include <algorithm>

#include "common/text.h"
#include "feeder/route/wildmat.h"

namespace ringfeed::route {
namespace {

constexpr std::size_t kMaxControlBytes = 255;  // innd looks at no more of the Control header

template <class Item>
void add_once(std::vector<Item>& items, const Item& item) {
  if (std::ranges::find(items, item) == items.end()) items.push_back(item);
}

enum class Carried { no, yes };

// As match_list(), with two quirks. For a group that it carries, innd takes a pattern with no
// wildcard for a name, backslashes and all. And a second ! makes any other pattern match nothing.
PatternMatch match_group(const FeedRules& rules, std::string_view group, Carried carried) {
  for (auto last = rules.patterns.rbegin(); last != rules.patterns.rend(); ++last) {
    std::string_view pattern = *last;
    const PatternMatch match = take_pattern_prefix(pattern);
    const bool is_name =
        carried == Carried::yes && pattern.find_first_of("*?[") == std::string_view::npos;
    if (is_name ? pattern == group : !pattern.starts_with('!') && matches(pattern, group)) {
      return match;
    }
  }
  return PatternMatch::unwanted;
}

bool is_subscribed(const FeedRules& rules, std::string_view group, bool is_moderated) {
  return !(is_moderated ? rules.only_unmoderated : rules.only_moderated) &&
         match_group(rules, group, Carried::yes) == PatternMatch::wanted;
}

}  // namespace

Filing::Filing(const Server& server, std::string_view headers, Instant arrived)
    : server_(server),
      groups_(newsgroups_of(headers)),
      xref_(filed_groups_of(headers)),
      is_approved_(!untrimmed_value(headers, "Approved").empty()) {
  const std::string_view control = untrimmed_value(headers, "Control");
  if (!control.empty()) read_control_header(control.substr(0, kMaxControlBytes));
  has_changed_ = arrived < server.active_since || !active_explains_xref();
}

// Only a space or a tab ends the verb, and one that comes first makes the verb empty.
void Filing::read_control_header(std::string_view control) {
  const std::string verb = lower_case(control.substr(0, control.find_first_of(" \t")));
  const bool names_a_group = verb == "newgroup" || verb == "rmgroup";
  control_group_ = "control." + verb;
  has_control_xref_ = xref_.size() == 1 && (is_in_xref("control") || is_in_xref(control_group_));
  changes_groups_ = is_approved_ && (names_a_group || verb == "checkgroups");
  ignores_newsgroups_ = names_a_group && server_.site.ignorenewsgroups;
  if (ignores_newsgroups_) {
    // With no argument, innd reads whatever an earlier article has left in its memory.
    groups_.clear();
    const std::size_t start = control.find_first_not_of(" \t", verb.size());
    if (start == std::string_view::npos) return;
    groups_.push_back(control.substr(start, control.find_first_of(", \t", start + 1) - start));
  }
  for (std::string_view& group : groups_) {
    if (group.size() > 4 && group.ends_with(".ctl")) group.remove_suffix(4);
  }
}

bool Filing::is_in_xref(std::string_view group) const {
  return std::ranges::find(xref_, group) != xref_.end();
}

bool Filing::is_merged_if_absent(std::string_view group) const {
  return server_.site.mergetogroups && group.size() > 3 && group.starts_with("to.");
}

Filing::Status Filing::present_status(std::string_view group) const {
  const auto status = server_.active.status_of(group);
  if (!status) return Status::absent;
  if (status->starts_with('x')) return Status::ignored;
  if (status->starts_with('j')) return Status::junked;
  return status->starts_with('m') ? Status::moderated : Status::filed;
}

// The group that innd would now file in, or nothing. It follows one alias, if that leads anywhere.
std::string_view Filing::present_place(std::string_view group) const {
  if (is_merged_if_absent(group) && present_status(group) == Status::absent) group = "to";
  const std::string_view status = server_.active.status_of(group).value_or("x");
  if (status.starts_with('x') || status.starts_with('j')) return {};
  const bool is_alias = status.starts_with('=') && server_.active.status_of(status.substr(1));
  return is_alias ? status.substr(1) : group;
}

std::size_t Filing::count_filed_in(std::string_view place) const {
  return std::ranges::count_if(
      groups_, [&](std::string_view group) { return present_place(group) == place; });
}

bool Filing::active_explains_xref() const {
  const Cases cases = go_through_groups({}, Assuming::unchanged);
  const auto fits = [this](const Findings& found) { return fits_xref(found); };
  if (std::ranges::none_of(cases, fits)) return false;
  if (server_.site.xrefslave) return true;
  // One that is merged into "to" is filed like any article, even if it is posted to control.
  const auto is_control = [this](const Findings& found) {
    return place_of(found) == Place::control;
  };
  if (std::ranges::any_of(cases, is_control)) {
    return xref_ == added_groups(Place::control, Assuming::present);
  }
  return std::ranges::all_of(xref_, [this](std::string_view place) {
    return (place == "junk" && xref_.size() == 1) || count_filed_in(place) > 0;
  });
}

// `posted_as` is the name that incoming.conf is asked about. The result is empty if the assumption
// cannot be true.
Filing::Statuses Filing::statuses_of(std::string_view group, std::string_view posted_as,
                                     Assuming assuming) const {
  const Status present = present_status(group);
  if (assuming == Assuming::present) return {present};
  const bool xref_shows_groups = !server_.site.xrefslave && !has_control_xref_;
  const std::string_view place = present_place(group);

  if (assuming == Assuming::unchanged) {
    if (present == Status::moderated && !is_approved_) return {};
    const bool is_shown = xref_shows_groups && !place.empty();
    Statuses statuses;
    if (!is_shown || is_in_xref(place)) statuses.push_back(present);
    if (present != Status::absent && server_.incoming.may_bar(posted_as) &&
        !(is_shown && is_in_xref(place) && place != "junk" && count_filed_in(place) == 1)) {
      add_once(statuses, Status::ignored);
    }
    return statuses;
  }

  Statuses statuses = {Status::filed};
  if (is_approved_ && (!xref_shows_groups || is_in_xref(group))) {
    statuses.push_back(Status::moderated);
  }
  // Xref also names the group if another of the article's groups is an alias of it.
  const auto is_alias_of_group = [&](std::string_view other) {
    return other != group && !is_merged_if_absent(other) && present_place(other) == group;
  };
  if (!xref_shows_groups || !is_in_xref(group) || group == "junk" ||
      std::ranges::any_of(groups_, is_alias_of_group)) {
    statuses.insert(statuses.end(), {Status::absent, Status::ignored, Status::junked});
  }
  return statuses;
}

// Returns what innd may have found, for every mixture of the statuses that are assumed. There are
// only so many different Findings, so the time is proportional to the number of groups.
Filing::Cases Filing::go_through_groups(const FeedRules& rules, Assuming assuming) const {
  Cases cases(groups_.empty() ? 0 : 1);
  for (const std::string_view group : groups_) {
    Cases next;
    for (const Status status : statuses_of(group, group, assuming)) {
      for (const Findings& before : cases) {
        if (status != Status::absent) {
          add_once(next, add_carried(before, group, status, rules));
        } else if (const Findings found = add_absent(before, group, rules);
                   !is_merged_if_absent(group)) {
          add_once(next, found);
        } else {
          for (const Status merged : statuses_of("to", group.substr(3), assuming)) {
            if (merged != Status::absent) add_once(next, add_carried(found, "to", merged, rules));
          }
        }
      }
    }
    cases = std::move(next);
  }
  return cases;
}

Filing::Findings Filing::add_absent(Findings found, std::string_view group,
                                    const FeedRules& rules) const {
  const config::InnSite& site = server_.site;
  const PatternMatch match = match_group(rules, group, Carried::no);
  if (changes_groups_ || (rules.takes_unknown_groups && site.wanttrash && !site.verifygroups)) {
    found.is_selected |= match == PatternMatch::wanted;
  }
  if (is_merged_if_absent(group)) {
    found.is_merged = true;
    found.is_selected |= rules.is_first_of_name && equal_ignoring_case(group.substr(3), rules.name);
  }
  found.is_poisoned |= match == PatternMatch::poison;
  found.is_accepted |= changes_groups_;
  found.has_absent_group = true;
  return found;
}

// An alias goes by its own name, and not by that of the group that it is filed in.
Filing::Findings Filing::add_carried(Findings found, std::string_view group, Status status,
                                     const FeedRules& rules) {
  found.is_poisoned |= match_group(rules, group, Carried::yes) == PatternMatch::poison;
  if (status == Status::ignored) return found;
  found.is_selected |= is_subscribed(rules, group, status == Status::moderated);
  found.is_accepted = true;
  found.is_filed |= status != Status::junked;
  return found;
}

Filing::Place Filing::place_of(const Findings& found) const {
  if (!found.is_accepted) {
    return server_.site.wanttrash && found.has_absent_group ? Place::junk : Place::nowhere;
  }
  if (!control_group_.empty() && !found.is_merged) return Place::control;
  return found.is_filed ? Place::groups : Place::junk;
}

bool Filing::fits_xref(const Findings& found) const {
  const Place place = place_of(found);
  if (place == Place::nowhere || server_.site.xrefslave) return place != Place::nowhere;
  if (place == Place::control) return has_control_xref_;
  return place == Place::junk ? xref_ == HeaderList{"junk"} : !xref_.empty();
}

// The groups, other than the article's own, of which innd may have filed it in one.
HeaderList Filing::added_groups(Place place, Assuming assuming) const {
  if (place == Place::junk) return {"junk"};
  if (place != Place::control) return {};
  if (assuming != Assuming::changed) {
    return {server_.active.status_of(control_group_) ? std::string_view(control_group_)
                                                     : "control"};
  }
  return server_.site.xrefslave ? HeaderList{control_group_, "control"} : xref_;
}

void Filing::add_verdicts(const FeedRules& rules, Assuming assuming,
                          std::vector<Verdict>& verdicts) const {
  for (const Findings& found : go_through_groups(rules, assuming)) {
    if (assuming != Assuming::present && !fits_xref(found)) continue;
    const HeaderList added = added_groups(place_of(found), assuming);
    if (added.empty()) verdicts.push_back(conclude(found, rules));
    for (const std::string_view group : added) {
      for (const bool is_moderated : {false, true}) {
        const bool is_so_now = is_moderated == (present_status(group) == Status::moderated);
        if (assuming != Assuming::changed && !is_so_now) continue;
        Findings with_group = found;
        with_group.is_selected |= is_subscribed(rules, group, is_moderated);
        verdicts.push_back(conclude(with_group, rules));
      }
    }
  }
}

Verdict Filing::conclude(const Findings& found, const FeedRules& rules) const {
  const Place place = place_of(found);
  if (found.is_poisoned) return Verdict::withheld("posted to a poisoned group");
  if (!found.is_selected || place == Place::nowhere) {
    return Verdict::withheld("in none of its newsgroups");
  }
  if (rules.needs_known_groups && found.has_absent_group && !changes_groups_) {
    return Verdict::withheld("posted to an unknown group (Ae)");
  }
  if (rules.control == ControlMessages::only && control_group_.empty()) {
    return Verdict::withheld("not a control message (AC)");
  }
  if (rules.control == ControlMessages::excluded && place == Place::control) {
    return Verdict::withheld("a control message (Ac)");
  }
  return {};
}

Verdict Filing::selects(const FeedRules& rules) const {
  if (groups_.empty()) return Verdict::unknown("it names no newsgroup");
  std::vector<Verdict> verdicts;
  add_verdicts(rules, has_changed_ ? Assuming::changed : Assuming::unchanged, verdicts);
  if (verdicts.empty()) return Verdict::unknown("innd would not have given it that Xref");
  if (has_changed_) add_verdicts(rules, Assuming::present, verdicts);
  const auto agrees = [&](const Verdict& verdict) { return verdict.is(verdicts.front().kind); };
  if (std::ranges::all_of(verdicts, agrees)) return verdicts.front();
  return Verdict::unknown(has_changed_ ? "its groups may have changed in the active file"
                                       : "incoming.conf bars some peers from one of its groups");
}

}  // namespace ringfeed::route

// Retraces what innd did with the groups of a stored article, and so whether they selected an entry
// of newsfeeds. Any thread may use a Filing of its own.
//
// A group in Newsgroups selects an entry if it is in the active file, is not marked x, and matches
// the patterns. So does control.* for a control message, and junk for an article that was filed
// nowhere else. One group that matches a poison pattern overrules them all, even if the server does
// not carry it.
//
// Nothing records the status that a group had when the article arrived. It is taken to be the
// present one only if the active file has not changed since, and explains the article's Xref.
// Otherwise every status that Xref allows is tried, as well as the present one, and the verdict is
// unknown unless they all agree. Xref allows a lot: junk stands alike for a group that was not
// carried, was marked j, or was an alias of junk. The Xref of a control message names none of its
// groups, and with xrefslave it is the work of another server.
//
// A group that Xref names is taken to have been open, unless one of the article's other groups is
// now an alias of it. Doubting that would lose every crosspost to a group that is not carried.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "feeder/route/inn/feed_rules.h"
#include "feeder/route/inn/header_lists.h"
#include "feeder/route/inn/server.h"
#include "feeder/route/inn/verdict.h"

namespace ringfeed::route {

class Filing {
 public:
  // The server and the headers must outlive it.
  Filing(const Server& server, std::string_view headers, Instant arrived);

  // Goes by the entry's patterns, and its flags Ac, AC, Ae, Aj and N.
  Verdict selects(const FeedRules& rules) const;

  // Whether ignorenewsgroups has put the group of a newgroup or rmgroup in the place of Newsgroups.
  bool ignores_newsgroups() const { return ignores_newsgroups_; }

 private:
  // How innd treats a group. An alias is filed, and a group that incoming.conf bars is ignored.
  enum class Status { absent, ignored, junked, filed, moderated };
  using Statuses = std::vector<Status>;

  // Which statuses are tried.
  enum class Assuming {
    present,    // the present ones, whatever Xref says
    unchanged,  // the present ones, as far as Xref and incoming.conf allow
    changed     // all that Xref allows
  };

  // What innd has found out, after some of the groups.
  struct Findings {
    bool is_selected = false;
    bool is_poisoned = false;
    bool is_accepted = false;
    bool is_filed = false;
    bool is_merged = false;  // into the group "to"
    bool has_absent_group = false;
    bool operator==(const Findings&) const = default;
  };
  using Cases = std::vector<Findings>;
  enum class Place { nowhere, groups, control, junk };

  void read_control_header(std::string_view control);
  bool is_in_xref(std::string_view group) const;
  bool is_merged_if_absent(std::string_view group) const;
  Status present_status(std::string_view group) const;
  std::string_view present_place(std::string_view group) const;
  std::size_t count_filed_in(std::string_view place) const;
  bool active_explains_xref() const;
  Statuses statuses_of(std::string_view group, std::string_view posted_as, Assuming assuming) const;

  Cases go_through_groups(const FeedRules& rules, Assuming assuming) const;
  Findings add_absent(Findings found, std::string_view group, const FeedRules& rules) const;
  static Findings add_carried(Findings found, std::string_view group, Status status,
                              const FeedRules& rules);
  Place place_of(const Findings& found) const;
  bool fits_xref(const Findings& found) const;
  HeaderList added_groups(Place place, Assuming assuming) const;
  void add_verdicts(const FeedRules& rules, Assuming assuming,
                    std::vector<Verdict>& verdicts) const;
  Verdict conclude(const Findings& found, const FeedRules& rules) const;

  const Server& server_;
  HeaderList groups_;
  HeaderList xref_;
  std::string control_group_;  // "control.VERB", or empty if this is no control message
  bool is_approved_;
  bool changes_groups_ = false;  // it is an approved newgroup, rmgroup or checkgroups
  bool ignores_newsgroups_ = false;
  bool has_control_xref_ = false;
  bool has_changed_ = false;  // the active file may have been another when it arrived
};

}  // namespace ringfeed::route

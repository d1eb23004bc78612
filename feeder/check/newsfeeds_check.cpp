#include "feeder/check/newsfeeds_check.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "common/path.h"
#include "common/text.h"

namespace ringfeed::check {
namespace {

using config::FeedType;
using config::NewsfeedsEntry;
using config::Severity;

// With W's item "*", innd ends each line with the names of the entries that get the article.
bool names_peers(const NewsfeedsEntry& entry) { return entry.items.find('*') != std::string::npos; }

class NewsfeedsCheck {
 public:
  NewsfeedsCheck(const config::Configuration& configuration, config::Findings& findings)
      : configuration_(configuration),
        settings_(configuration.settings),
        entries_(*configuration.newsfeeds),
        findings_(findings) {}

  void run() {
    if (configuration_.own_entries.empty()) {
      report_no_entry();
      return;
    }
    for (const NewsfeedsEntry& entry : configuration_.own_entries) {
      check_type(entry);
      check_items(entry);
      check_command(entry);
      check_funnels_into(entry);
    }
    const auto& own = configuration_.own_entries;
    if (!std::ranges::all_of(own, names_peers)) return;
    for (const auto& peer : settings_.peers) {
      if (!named_.contains(peer->name)) report_unnamed(peer->name);
    }
  }

 private:
  void report(Severity severity, const NewsfeedsEntry& entry, std::string_view cause) {
    findings_.add(severity, entry.place, cause);
  }

  // This is a warning only for innfeed.conf, since another file may be meant for --send or -x
  // alone.
  void report_no_entry() {
    const bool is_usual = settings_.is_default_config_of_inn();
    findings_.add(is_usual && !settings_.peers.empty() ? Severity::warning : Severity::info,
                  configuration_.newsfeeds_path,
                  fmt::format("no entry gives this feeder articles; for innd to do so, add "
                              "'{}:!*:Tc,Wnm*:/usr/bin/ringfeed{}' and a Tm entry for each peer",
                              is_usual ? "innfeed!" : "NAME!",
                              is_usual ? "" : " -c " + settings_.config_file));
  }

  void check_type(const NewsfeedsEntry& entry) {
    if (entry.type == FeedType::exploder) {
      report(Severity::warning, entry,
             "with Tx innd also writes commands, which ringfeed logs as damaged lines; use Tc");
    } else if (entry.type == FeedType::file) {
      check_funnel_file(entry);
    } else if (entry.type != FeedType::channel) {
      report(entry.feeder ? Severity::mistake : Severity::warning, entry,
             fmt::format("ringfeed gets no lines from an entry with T{}; use Tc",
                         static_cast<char>(entry.type)));
    }
  }

  void check_funnel_file(const NewsfeedsEntry& entry) {
    const std::string file = join_path(settings_.site.pathoutgoing,
                                       entry.parameter.empty() ? entry.name : entry.parameter);
    if (settings_.input_file.empty()) {
      report(Severity::info, entry, fmt::format("this is a funnel file; run 'ringfeed {}'", file));
    } else if (!is_same_file(file, settings_.input_file)) {
      report(Severity::warning, entry,
             fmt::format("innd writes {}, but the feeder would follow {}; give both the same path",
                         file, settings_.input_file));
    }
  }

  // The W items "n" and "f" both give the storage token. Wrong items are only a warning if the
  // entry does not run the feeder itself, since a script may rewrite the lines.
  void check_items(const NewsfeedsEntry& entry) {
    const std::string_view items = entry.items;
    if (!items.starts_with("nm") && !items.starts_with("fm")) {
      report(entry.feeder ? Severity::mistake : Severity::warning, entry,
             fmt::format("ringfeed cannot use the lines of W{}, as it needs the token and then the "
                         "message-id; use Wnm*",
                         items));
    } else if (items.size() > 2 && items.substr(2) != "*") {
      report(Severity::warning, entry,
             fmt::format("with W{} ringfeed takes the further items for names of peers; use Wnm*",
                         items));
    }
  }

  void check_command(const NewsfeedsEntry& entry) {
    if (!entry.feeder) {
      std::string_view command = entry.parameter;
      const std::string program(take_word(command));
      if (entry.runs_a_command() && program.starts_with('/') && !exists(program)) {
        report(Severity::warning, entry,
               fmt::format("there is no program {}; give ringfeed's full path", program));
      }
      return;
    }
    if (!entry.feeder->flag_error.empty()) {
      report(Severity::mistake, entry,
             fmt::format("ringfeed would refuse these flags ({}); see 'ringfeed --help'",
                         entry.feeder->flag_error));
    } else if (const config::Options& flags = entry.feeder->options;
               flags.is_one_shot() || flags.check || flags.input_command) {
      report(Severity::warning, entry,
             "with -x, -s, -C or --send ringfeed does not read innd's channel; remove the flag");
    } else if (!settings_.input_file.empty()) {
      report(Severity::warning, entry,
             fmt::format(
                 "the feeder reads both this channel and the funnel file {}; remove input-file "
                 "or the argument, unless something writes that file",
                 settings_.input_file));
    }
  }

  void check_funnels_into(const NewsfeedsEntry& target) {
    bool has_funnels = false;
    for (const NewsfeedsEntry& entry : entries_) {
      if (!entry.funnels_into(target)) continue;
      has_funnels = true;
      if (names_peers(target)) check_named(entry);
    }
    // If the feeder's entry has patterns of its own, innd names that entry as if it were a peer.
    if (settings_.find_peer(target.name) != nullptr) named_.insert(target.name);
    if (has_funnels && !names_peers(target)) {
      report(Severity::warning, target,
             "with no * in the W flag, every peer is offered what any of them is to get; use Wnm*");
    }
  }

  void check_named(const NewsfeedsEntry& entry) {
    named_.insert(entry.name);
    if (settings_.dynamic_peers || settings_.find_peer(entry.name) != nullptr) return;
    report(
        Severity::warning, entry,
        fmt::format("{} has no peer {}, so its articles would only be queued; add the peer there, "
                    "or remove this entry",
                    settings_.config_file, entry.name));
  }

  // Reports a configured peer that innd's lines will never name.
  void report_unnamed(const std::string& peer) {
    const std::string& ours = configuration_.own_entries.front().name;
    const auto entry = std::ranges::find(entries_, peer, &NewsfeedsEntry::name);
    if (entry != entries_.end()) {
      report(Severity::warning, *entry,
             fmt::format("this entry does not lead to {0}, so peer {1} would get nothing from "
                         "this feeder; end it with ':Tm:{0}', or remove the peer from {2}",
                         ours, peer, settings_.config_file));
      return;
    }
    findings_.add(Severity::warning, configuration_.newsfeeds_path,
                  fmt::format("peer {0} has no entry, so it would get nothing; add one such as "
                              "'{0}:{3}:Tm:{1}', or remove the peer from {2}",
                              peer, ours, settings_.config_file, config::kSuggestedPatterns));
  }

  const config::Configuration& configuration_;
  const config::Settings& settings_;
  const std::vector<NewsfeedsEntry>& entries_;
  config::Findings& findings_;
  std::set<std::string> named_;  // the peers that innd's lines can name
};

}  // namespace

void check_newsfeeds(const config::Configuration& configuration, config::Findings& findings) {
  if (configuration.newsfeeds_path.empty()) return;
  if (configuration.newsfeeds) {
    NewsfeedsCheck(configuration, findings).run();
    return;
  }
  const Error& error = configuration.newsfeeds.error();
  findings.add(error.kind == ErrorKind::not_found ? Severity::info : Severity::warning, "",
               error.message + "; make it readable, so that the spill file can be found");
}

}  // namespace ringfeed::check

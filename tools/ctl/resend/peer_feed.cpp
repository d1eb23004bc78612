#include "tools/ctl/resend/peer_feed.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "common/fd.h"
#include "common/path.h"
#include "common/text.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/route/inn/propagation.h"
#include "feeder/spool/wire.h"

namespace ringfeed::ctl {
namespace {

using config::NewsfeedsEntry;

constexpr ByteSize kMaxActiveSize{256 * kMiB};

struct Newsfeeds {
  std::string path;
  std::vector<config::NewsfeedsLine> lines;
  std::vector<NewsfeedsEntry> entries;
  std::vector<NewsfeedsEntry> own;  // those that give this feeder its input
};

Result<Newsfeeds> load_newsfeeds(const config::Settings& settings) {
  Newsfeeds file{.path = join_path(settings.site.pathetc, "newsfeeds")};
  const auto text = config::read_text(config::read_from_disk, file.path);
  if (!text) return text.error();
  file.lines = config::split_newsfeeds(*text, file.path);
  for (const config::NewsfeedsLine& line : file.lines) {
    // Any such line may be a part of the peer's entry that has lost its backslash.
    if (std::ranges::count(line.text, ':') >= 3) continue;
    return Error{line.place +
                 ": an entry needs four fields with colons between them; mend it, "
                 "and see 'ctlinnd checkfile'"};
  }
  file.entries = config::parse_newsfeeds(*text, file.path, settings.site);
  file.own = config::find_own_entries(file.entries, settings.config_file, settings.peer_names());
  return file;
}

Result<config::PeerSettings> find_peer_settings(const config::Settings& settings,
                                                const Newsfeeds& file, const std::string& peer) {
  if (const config::PeerSettings* found = settings.find_peer(peer)) return *found;
  const bool takes_any_peer = std::ranges::any_of(file.own, [](const NewsfeedsEntry& entry) {
    return entry.feeder && entry.feeder->options.dynamic_peers;
  });
  if (takes_any_peer && std::ranges::all_of(peer, is_peer_name_character)) {
    return settings.dynamic_peer(peer);
  }
  return config::unknown_peer(peer, settings.peer_names());
}

// Returns the places of the entries that have the peer's name and lead to this feeder.
Result<std::set<std::string>> find_peer_entries(const Newsfeeds& file, const std::string& peer) {
  std::set<std::string> places;
  for (const NewsfeedsEntry& entry : file.entries) {
    const auto is_reached = [&](const NewsfeedsEntry& own) {
      return entry.funnels_into(own) || entry.place == own.place;
    };
    if (entry.name == peer && std::ranges::any_of(file.own, is_reached)) places.insert(entry.place);
  }
  if (!places.empty()) return places;

  const std::string channel = file.own.empty() ? "innfeed!" : file.own.front().name;
  const auto other = std::ranges::find(file.entries, peer, &NewsfeedsEntry::name);
  if (other != file.entries.end()) {
    return Error{
        fmt::format("{}: the entry for {} does not lead to this feeder; end it with "
                    "':Tm:{}', or give the -c of the feeder that it leads to",
                    other->place, peer, channel)};
  }
  return Error{
      fmt::format("{0} has no entry for {1}, so nothing says which articles it may have; "
                  "add one such as '{1}:{3}:Tm:{2}'",
                  file.path, peer, channel, config::kSuggestedPatterns)};
}

Result<std::vector<route::FeedRules>> read_rules(const Newsfeeds& file,
                                                 const std::set<std::string>& places,
                                                 const config::InnSite& site) {
  std::optional<std::vector<std::string>> defaults;
  std::vector<route::FeedRules> entries;
  for (const auto& [place, text] : file.lines) {
    if (text.starts_with("ME:") || text.starts_with("ME/")) {
      if (defaults) return Error{place + ": this is a second ME entry; remove one"};
      auto patterns = route::parse_default_patterns(text);
      if (!patterns) return Error{place + ": " + patterns.error().message};
      defaults = std::move(*patterns);
    } else if (places.contains(place)) {
      if (!defaults) return Error{place + ": no ME entry comes before this one; put ME first"};
      auto rules = route::parse_feed_rules(text, site);
      if (!rules) return Error{place + ": " + rules.error().message};
      rules->patterns.insert(rules->patterns.begin(), defaults->begin(), defaults->end());
      entries.push_back(std::move(*rules));
    }
  }
  return entries;
}

Result<route::Active> load_active(const config::InnSite& site) {
  const std::string path = join_path(site.pathdb, "active");
  const auto text = read_file(path, kMaxActiveSize);
  if (!text) return text.error();
  return route::Active::parse(*text, path);
}

}  // namespace

Result<PeerFeed> PeerFeed::load(const config::Settings& settings, const std::string& peer) {
  if (!settings.site.has_inn()) {
    return Error{fmt::format("resend needs INN's history; {}", config::kNoInnAdvice)};
  }
  const auto file = load_newsfeeds(settings);
  if (!file) return file.error();
  auto peer_settings = find_peer_settings(settings, *file, peer);
  if (!peer_settings) return peer_settings.error();
  const auto places = find_peer_entries(*file, peer);
  if (!places) return places.error();
  auto entries = read_rules(*file, *places, settings.site);
  if (!entries) return entries.error();
  auto active = load_active(settings.site);
  if (!active) return active.error();

  PeerFeed feed;
  feed.site_ = settings.site;
  feed.peer_ = std::move(*peer_settings);
  feed.entries_ = std::move(*entries);
  feed.active_ = std::move(*active);
  return feed;
}

route::DropReason PeerFeed::reason_to_withhold(std::string_view wire) const {
  RINGFEED_ASSERT(!entries_.empty());
  route::DropReason reason;
  for (const route::FeedRules& entry : entries_) {
    reason = route::reason_innd_withholds(entry, active_, site_, wire);
    if (!reason) break;
  }
  if (!reason) reason = route::reason_to_drop_id(peer_, spool::header_value(wire, "Message-ID"));
  if (!reason) reason = route::reason_to_drop(peer_, wire, route::RoutedBy::line);
  return reason;
}

}  // namespace ringfeed::ctl

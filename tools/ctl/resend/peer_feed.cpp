#include "tools/ctl/resend/peer_feed.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "common/path.h"
#include "common/text.h"
#include "feeder/config/unknown_peer.h"
#include "feeder/route/subscription.h"
#include "feeder/spool/wire.h"

namespace ringfeed::ctl {
namespace {

using config::NewsfeedsEntry;
using Kind = route::Verdict::Kind;

struct Newsfeeds {
  std::string path;
  std::vector<config::NewsfeedsLine> lines;
  std::vector<NewsfeedsEntry> entries;
  std::vector<NewsfeedsEntry> own;  // those that give this feeder its input
};

Result<Newsfeeds> load_newsfeeds(const config::Settings& settings) {
  Newsfeeds file{.path = join_path(settings.site.pathetc, "newsfeeds")};
  // innd knows no encoding and no line end but LF, so the bytes are taken as they are.
  const auto text = config::read_from_disk(file.path);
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
  const NewsfeedsEntry* last_reached = nullptr;
  for (const NewsfeedsEntry& entry : file.entries) {
    const auto reached = std::ranges::find_if(file.own, [&](const NewsfeedsEntry& own) {
      return entry.funnels_into(own) || entry.place == own.place;
    });
    if (entry.name != peer || reached == file.own.end()) continue;
    if (!reached->feeder && last_reached != nullptr && last_reached != &*reached) {
      return Error{fmt::format(
          "{}: the entries for {} lead to both {} and {}, and nothing shows which of those this "
          "feeder reads; give the one that it does not read the flag Tl for the moment (innd "
          "need not reload)",
          entry.place, peer, last_reached->name, reached->name)};
    }
    last_reached = &*reached;
    places.insert(entry.place);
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

// Where others funnel into the peer's own entry, innd names only them in the lines that they take.
Result<> check_no_funnel_leads_to(const Newsfeeds& file, const std::set<std::string>& places) {
  for (const NewsfeedsEntry& entry : file.entries) {
    if (entry.type != config::FeedType::funnel || !places.contains(entry.target_place)) continue;
    return Error{fmt::format(
        "{}: {} funnels into the peer's own entry, whose rules innd then passes over; give the "
        "feeder an entry with another name, and let both funnel into that",
        entry.place, entry.name)};
  }
  return {};
}

// Reads ME, the entries at `places`, and any earlier ones that have the same name for innd.
Result<route::PeerEntries> read_rules(const Newsfeeds& file, const std::string& peer,
                                      std::set<std::string> places, const config::InnSite& site) {
  std::optional<route::FeedRules> me;
  std::vector<route::FeedRules> entries;
  for (const auto& [place, text] : file.lines) {
    const std::string name = text.substr(0, text.find_first_of("/:"));
    if (name == "ME") {
      if (me) return Error{place + ": this is a second ME entry; remove one"};
      auto rules = route::parse_me_entry(text, site);
      if (!rules) return Error{place + ": " + rules.error().message};
      me = std::move(*rules);
    } else if (places.contains(place) || (!places.empty() && equal_ignoring_case(name, peer))) {
      if (!me) return Error{place + ": no ME entry comes before this one; put ME first"};
      auto rules = route::parse_feed_rules(text, site);
      if (!rules) return Error{place + ": " + rules.error().message};
      rules->patterns.insert(rules->patterns.begin(), me->patterns.begin(), me->patterns.end());
      rules->is_first_of_name = entries.empty();
      rules->leads_to_peer = places.erase(place) > 0;
      entries.push_back(std::move(*rules));
    }
  }
  RINGFEED_ASSERT(me && places.empty());
  return route::PeerEntries{std::move(*me), std::move(entries)};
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
  if (auto checked = check_no_funnel_leads_to(*file, *places); !checked) return checked.error();
  auto entries = read_rules(*file, peer, *places, settings.site);
  if (!entries) return entries.error();
  auto server = route::Server::load(settings.site);
  if (!server) return server.error();

  PeerFeed feed;
  feed.server_ = std::move(*server);
  feed.entries_ = std::move(*entries);
  feed.peer_ = std::move(*peer_settings);
  feed.peer_without_sizes_ = feed.peer_;
  feed.peer_without_sizes_.choice.min_size = {};
  feed.peer_without_sizes_.choice.max_size = {};
  feed.max_article_size_ = settings.max_article_size;
  return feed;
}

route::Verdict PeerFeed::judge(const route::StoredArticle& article) const {
  const route::Verdict by_innd = route::judge_as_innd(entries_, server_, article);
  if (by_innd.is(Kind::withheld)) return by_innd;
  const std::string_view headers = article.headers;
  auto reason = route::reason_to_drop_id(peer_, spool::header_value(headers, "Message-ID"));
  if (!reason) reason = route::reason_to_drop(peer_without_sizes_, headers, route::RoutedBy::line);
  if (reason) return route::Verdict::withheld(*reason);
  const route::Verdict by_size = check_own_sizes(article);
  return by_innd.is(Kind::fed) || by_size.is(Kind::withheld) ? by_size : by_innd;
}

route::Verdict PeerFeed::check_own_sizes(const route::StoredArticle& article) const {
  const auto reason_at = [&](std::uint64_t bytes) {
    const ByteSize rest{bytes - std::min<std::uint64_t>(bytes, article.headers.size())};
    return route::reason_to_drop(peer_, article.headers, route::RoutedBy::line, rest);
  };
  const route::SizeRange size = article.wire_size();
  const route::DropReason reason = reason_at(size.least);
  if (reason != reason_at(size.most)) return {Kind::needs_size};
  if (reason) return route::Verdict::withheld(*reason);
  // Reading the body then fails, and so tells the operator that the feeder could not send it.
  const bool may_be_too_large = article.wire.empty() && size.most > max_article_size_.bytes;
  return {may_be_too_large ? Kind::needs_size : Kind::fed};
}

}  // namespace ringfeed::ctl

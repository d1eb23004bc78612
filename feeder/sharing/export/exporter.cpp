#include "feeder/sharing/export/exporter.h"

#include <fmt/format.h>

#include "feeder/route/subscription.h"
#include "feeder/spool/location.h"
#include "feeder/spool/paths.h"

namespace ringfeed::sharing {

Exporter::Exporter(const config::Settings& settings, const config::Layout& layout,
                   BacklogFiles& files)
    : settings_(settings),
      files_(files),
      reader_(spool::Spool::open(spool::paths_of(settings, layout), settings.max_article_size)
                  ->reader()) {}

const config::PeerSettings& Exporter::settings_of(const std::string& peer) {
  const auto [cached, is_new] = peers_.try_emplace(peer);
  if (is_new) {
    const config::PeerSettings* configured = settings_.find_peer(peer);
    cached->second = configured != nullptr ? *configured : settings_.dynamic_peer(peer);
  }
  return cached->second;
}

Result<> Exporter::add(const std::string& peer, const queue::Entry& entry) {
  const config::PeerSettings& settings = settings_of(peer);
  const auto routed_by = entry.unrouted ? route::RoutedBy::feeder : route::RoutedBy::line;
  const auto leave_out = [&](nntp::Outcome outcome) {
    left_out_[peer].add(outcome);
    return Result<>();
  };
  if (entry.message_id.empty()) return leave_out(nntp::Outcome::missing);  // its record was damaged
  if (route::reason_to_drop_id(settings, entry.message_id))
    return leave_out(nntp::Outcome::dropped);

  std::string location = spool::location_text(entry.location);
  const bool staged = location.starts_with('%');
  if (staged || route::needs_article(settings, routed_by)) {
    const spool::Read found = reader_->read_one(entry.location, entry.message_id);
    if (found.status == spool::ReadStatus::missing) return leave_out(nntp::Outcome::missing);
    if (found.status == spool::ReadStatus::ok) {
      const std::string_view wire = found.article.view();
      if (route::reason_to_drop(settings, wire, routed_by))
        return leave_out(nntp::Outcome::dropped);
      const auto path = staged ? files_.store_article(location.substr(1), wire) : location;
      if (!path) return path.error();
      location = *path;
    } else if (staged || found.status != spool::ReadStatus::unusable) {
      // An unusable article in the spool, such as a very large one, is passed on for innfeed to
      // try. Any other failure stops the export, since the peer may not be meant to get the
      // article.
      return Error{fmt::format("cannot read {}: {}; mend that, or use: ringfeedctl queue drop",
                               entry.message_id, found.reason)};
    }
  }
  return files_.add(peer, location, entry.message_id);
}

Result<> Exporter::add_backlog(queue::Store& store, queue::PeerId id, const std::string& peer,
                               const std::function<void(queue::Sequence)>& on_added) {
  for (const queue::ArticleState state : queue::kBacklogStates) {
    Result<> added;
    Result<> listed = queue::list(store, id, state, [&](const queue::ListedArticle& article) {
      added = add(peer, article.entry);
      if (added && on_added) on_added(article.sequence);
      return static_cast<bool>(added);
    });
    if (!listed) return listed;
    if (!added) return added;
  }
  return {};
}

}  // namespace ringfeed::sharing
